// Nexmark's events (github.com/nexmark/nexmark, Apache-2.0) as JSON lines. The same arguments give the same bytes.
// Unlike the original: `extra` is short, bidder ids are offset once, and the clock starts a minute before midnight,
// so that even a small run covers two days.
import { appendFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";

const START = Date.UTC(2024, 2, 14, 23, 59);
const FIRST_ID = 1000;
const CYCLE = 50; // one person, three auctions, 46 bids
const AUCTIONS_PER_CYCLE = 3;
const HOT_STRIDE = 100;
const OPEN_AUCTIONS = 100;
const ACTIVE_PEOPLE = 1000;
const ID_LEAD = 10;
const FIRST_NAMES = ["Ada", "Boris", "Chen", "Dara", "Emil", "Farah", "Gita", "Hugo", "Ines", "Jonas", "Kemi"];
const LAST_NAMES = ["Alvarez", "Brandt", "Costa", "Dubois", "Eze", "Fischer", "Gupta", "Haddad", "Ito"];
const CITIES = { AZ: "Phoenix", CA: "Fresno", ID: "Boise", OR: "Portland", WA: "Seattle", WY: "Cheyenne" };
const HOT_CHANNELS = ["Google", "Facebook", "Baidu", "Apple"];

/** Gives the function that makes the events, which must be asked for in order. `rate` is per second of event time. */
function eventMaker(rate) {
  let seed = 20240314;
  /** Xorshift32, in [0, 1). */
  function random() {
    seed ^= seed << 13;
    seed ^= seed >>> 17;
    seed ^= seed << 5;
    return (seed >>> 0) / 2 ** 32;
  }

  const below = (limit) => Math.floor(random() * limit);
  const pick = (values) => values[below(values.length)];
  const price = () => Math.round(100 * 10 ** (6 * random()));
  const timeOf = (event) => START + Math.floor((event * 1000) / rate);
  const sqlTime = (time) => new Date(time).toISOString().replace("T", " ").slice(0, -1);

  function word(min, max) {
    let text = "";
    for (let left = min + below(max - min + 1); left > 0; left--) text += String.fromCharCode(97 + below(26));
    return text;
  }

  /** An id among the `issued` so far: the hot one, or any of the `recent` ones and the next few. */
  function reference(issued, recent, hotShare, hotOffset = 0) {
    if (random() < hotShare) return FIRST_ID + Math.floor((issued - 1) / HOT_STRIDE) * HOT_STRIDE + hotOffset;
    const active = Math.min(issued, recent);
    return FIRST_ID + issued - active + below(active + ID_LEAD);
  }

  const url = () => `https://www.nexmark.com/${word(3, 5)}/${word(3, 5)}/${word(3, 5)}/item.htm?query=1`;
  const hotChannels = HOT_CHANNELS.map((channel) => ({ channel, url: url() }));
  const otherChannels = Array.from({ length: 10_000 }, (_, i) => ({
    channel: `channel-${i}`,
    url: url() + (random() < 0.9 ? `&channel_id=${below(1_000_000)}` : ""),
  }));

  let people = 0;
  let auctions = 0;

  function person(time) {
    const state = pick(Object.keys(CITIES));
    return {
      id: FIRST_ID + people++,
      name: `${pick(FIRST_NAMES)} ${pick(LAST_NAMES)}`,
      emailAddress: `${word(4, 7)}@${word(3, 5)}.example`,
      creditCard: Array.from({ length: 4 }, () => String(below(10_000)).padStart(4, "0")).join(" "),
      city: CITIES[state],
      state,
      dateTime: sqlTime(time),
      extra: word(4, 12),
    };
  }

  function auction(time, event) {
    const meanLength = timeOf(event + (OPEN_AUCTIONS * CYCLE) / AUCTIONS_PER_CYCLE) - time;
    const initialBid = price();
    return {
      id: FIRST_ID + auctions++,
      itemName: word(5, 10),
      description: `${word(4, 9)} ${word(4, 9)}`,
      initialBid,
      reserve: initialBid + price(),
      dateTime: sqlTime(time),
      expires: sqlTime(time + 1 + below(2 * meanLength)),
      seller: reference(people, ACTIVE_PEOPLE, 0.75),
      category: 10 + below(5),
      extra: word(4, 12),
    };
  }

  function bid(time) {
    return {
      auction: reference(auctions, OPEN_AUCTIONS, 0.5),
      bidder: reference(people, ACTIVE_PEOPLE, 0.75, 1),
      price: price(),
      ...pick(random() < 0.5 ? hotChannels : otherChannels),
      dateTime: sqlTime(time),
      extra: word(4, 12),
    };
  }

  return (event) => {
    const position = event % CYCLE;
    const make = position === 0 ? person : position <= AUCTIONS_PER_CYCLE ? auction : bid;
    return [make.name, make(timeOf(event), event)];
  };
}

/** Fills the folders person, auction and bid. Flink reads a local file in one subtask, so the bids come in `parts`. */
export function writeEvents(folder, { count, rate, parts }) {
  const next = eventMaker(rate);
  const pending = new Map();
  for (const kind of ["person", "auction", "bid"]) mkdirSync(join(folder, kind), { recursive: true });
  for (let event = 0; event < count; event++) {
    const [kind, value] = next(event);
    const file = `${kind}/${String(kind === "bid" ? Math.floor((event * parts) / count) : 0).padStart(4, "0")}.jsonl`;
    pending.set(file, `${pending.get(file) ?? ""}${JSON.stringify(value)}\n`);
    if (event % 5000 > 0 && event < count - 1) continue;
    for (const [name, text] of pending) appendFileSync(join(folder, name), text);
    pending.clear();
  }
}
