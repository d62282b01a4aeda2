// Nexmark's queries (github.com/nexmark/nexmark, Apache-2.0), in SQL that both engines run.
// q6 is left out, as Flink cannot run it. q13 joins a generated table, and q14 counts letters without a user's function.

const DAY = "DATE_FORMAT(`dateTime`, 'yyyy-MM-dd')";
const BANDS = { low: "price < 10000", mid: "price >= 10000 AND price < 1000000", high: "price >= 1000000" };
const banded = (call, name) =>
  [
    `${call} AS ${name}`,
    ...Object.entries(BANDS).map(([band, test]) => `${call} FILTER (WHERE ${test}) AS ${band}_${name}`),
  ].join(", ");
const BID_COUNTS = banded("COUNT(*)", "bids");
const ALL_COUNTS = `${BID_COUNTS}, ${banded("COUNT(DISTINCT bidder)", "bidders")}, ${banded("COUNT(DISTINCT auction)", "auctions")}`;
const VALID_BIDS = "auction a, bid b WHERE a.id = b.auction AND b.`dateTime` BETWEEN a.`dateTime` AND a.expires";
const AUCTION =
  "a.itemName, a.description, a.initialBid, a.reserve, CAST(a.`dateTime` AS TIMESTAMP(3)) AS opened, a.expires, a.seller, a.category, a.extra";
const BID = "b.auction, b.bidder, b.price, CAST(b.`dateTime` AS TIMESTAMP(3)) AS bid_time, b.extra AS bid_extra";
const tumble = (table) => `TABLE(TUMBLE(TABLE ${table}, DESCRIPTOR(\`dateTime\`), INTERVAL '10' SECOND))`;

export const QUERIES = {
  q0: "SELECT auction, bidder, price, `dateTime`, extra FROM bid",
  q1: "SELECT auction, bidder, 0.908 * price AS price, `dateTime`, extra FROM bid",
  q2: "SELECT auction, price FROM bid WHERE MOD(auction, 123) = 0",
  q3: `SELECT p.name, p.city, p.state, a.id FROM auction a JOIN person p ON a.seller = p.id
       WHERE a.category = 10 AND (p.state = 'OR' OR p.state = 'ID' OR p.state = 'CA')`,
  q4: `SELECT category, AVG(top_price) AS mean_price
       FROM (SELECT MAX(b.price) AS top_price, a.category FROM ${VALID_BIDS} GROUP BY a.id, a.category) GROUP BY category`,
  q5: `WITH counts AS (
         SELECT auction, COUNT(*) AS bids, window_start, window_end
         FROM TABLE(HOP(TABLE bid, DESCRIPTOR(\`dateTime\`), INTERVAL '2' SECOND, INTERVAL '10' SECOND))
         GROUP BY auction, window_start, window_end)
       SELECT c.auction, c.bids FROM counts c
       JOIN (SELECT MAX(bids) AS most, window_start, window_end FROM counts GROUP BY window_start, window_end) m
       ON c.window_start = m.window_start AND c.window_end = m.window_end AND c.bids >= m.most`,
  q7: `SELECT ${BID} FROM bid b
       JOIN (SELECT MAX(price) AS top_price, window_end FROM ${tumble("bid")} GROUP BY window_start, window_end) t
       ON b.price = t.top_price WHERE b.\`dateTime\` BETWEEN t.window_end - INTERVAL '10' SECOND AND t.window_end`,
  q8: `SELECT p.id, p.name, p.window_start
       FROM (SELECT id, name, window_start, window_end FROM ${tumble("person")} GROUP BY id, name, window_start, window_end) p
       JOIN (SELECT seller, window_start, window_end FROM ${tumble("auction")} GROUP BY seller, window_start, window_end) a
       ON p.id = a.seller AND p.window_start = a.window_start AND p.window_end = a.window_end`,
  q9: `SELECT id, itemName, description, initialBid, reserve, opened, expires, seller, category, extra, auction, bidder, price, bid_time, bid_extra
       FROM (SELECT a.id, ${AUCTION}, ${BID}, ROW_NUMBER() OVER (PARTITION BY a.id ORDER BY b.price DESC, b.\`dateTime\` ASC) AS place FROM ${VALID_BIDS})
       WHERE place <= 1`,
  q10: `SELECT auction, bidder, price, \`dateTime\`, extra, ${DAY} AS dt, DATE_FORMAT(\`dateTime\`, 'HH:mm') AS hm FROM bid`,
  q11: `SELECT bidder, COUNT(*) AS bids, SESSION_START(\`dateTime\`, INTERVAL '10' SECOND) AS started, SESSION_END(\`dateTime\`, INTERVAL '10' SECOND) AS ended
        FROM bid GROUP BY bidder, SESSION(\`dateTime\`, INTERVAL '10' SECOND)`,
  q12: `WITH timed AS (SELECT *, PROCTIME() AS arrived FROM bid)
        SELECT bidder, COUNT(*) AS bids, window_start, window_end FROM TABLE(TUMBLE(TABLE timed, DESCRIPTOR(arrived), INTERVAL '10' SECOND))
        GROUP BY bidder, window_start, window_end`,
  q13: `SELECT ${BID}, s.label FROM bid b JOIN side_input s ON MOD(b.auction, 10000) = s.k`,
  q14: `SELECT auction, bidder, 0.908 * price AS price,
          CASE WHEN HOUR(\`dateTime\`) >= 8 AND HOUR(\`dateTime\`) <= 18 THEN 'dayTime'
            WHEN HOUR(\`dateTime\`) <= 6 OR HOUR(\`dateTime\`) >= 20 THEN 'nightTime' ELSE 'otherTime' END AS time_of_day,
          \`dateTime\`, extra, CHAR_LENGTH(extra) - CHAR_LENGTH(REPLACE(extra, 'c', '')) AS c_count
        FROM bid WHERE 0.908 * price > 1000000 AND 0.908 * price < 50000000`,
  q15: `SELECT ${DAY} AS bid_day, ${ALL_COUNTS} FROM bid GROUP BY ${DAY}`,
  q16: `SELECT channel, ${DAY} AS bid_day, MAX(DATE_FORMAT(\`dateTime\`, 'HH:mm')) AS last_minute, ${ALL_COUNTS} FROM bid GROUP BY channel, ${DAY}`,
  q17: `SELECT auction, ${DAY} AS bid_day, ${BID_COUNTS}, MIN(price) AS least, MAX(price) AS most, AVG(price) AS mean, SUM(price) AS total
        FROM bid GROUP BY auction, ${DAY}`,
  q18: `SELECT auction, bidder, price, channel, url, \`dateTime\`, extra
        FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY bidder, auction ORDER BY \`dateTime\` DESC) AS place FROM bid) WHERE place <= 1`,
  q19: "SELECT * FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY auction ORDER BY price DESC) AS place FROM bid) WHERE place <= 10",
  q20: `SELECT ${BID}, b.channel, b.url, ${AUCTION} FROM bid b JOIN auction a ON b.auction = a.id WHERE a.category = 10`,
  q21: `SELECT auction, bidder, price, channel,
          CASE WHEN LOWER(channel) = 'apple' THEN '0' WHEN LOWER(channel) = 'google' THEN '1' WHEN LOWER(channel) = 'facebook' THEN '2'
            WHEN LOWER(channel) = 'baidu' THEN '3' ELSE REGEXP_EXTRACT(url, '(&|^)channel_id=([^&]*)', 2) END AS channel_id
        FROM bid
        WHERE REGEXP_EXTRACT(url, '(&|^)channel_id=([^&]*)', 2) IS NOT NULL OR LOWER(channel) IN ('apple', 'google', 'facebook', 'baidu')`,
  q22: `SELECT auction, bidder, price, channel, SPLIT_INDEX(url, '/', 3) AS dir1, SPLIT_INDEX(url, '/', 4) AS dir2, SPLIT_INDEX(url, '/', 5) AS dir3 FROM bid`,
};

const COLUMNS = {
  person:
    "id BIGINT, name STRING, emailAddress STRING, creditCard STRING, city STRING, state STRING, `dateTime` TIMESTAMP(3), extra STRING",
  auction:
    "id BIGINT, itemName STRING, description STRING, initialBid BIGINT, reserve BIGINT, `dateTime` TIMESTAMP(3), expires TIMESTAMP(3), seller BIGINT, category BIGINT, extra STRING",
  bid: "auction BIGINT, bidder BIGINT, price BIGINT, channel STRING, url STRING, `dateTime` TIMESTAMP(3), extra STRING",
};

/** A whole script, with one statement to a line. The mini-batch settings are those of Nexmark's own setup. */
export function script(name, { data, parallelism, sink }) {
  const settings = {
    "parallelism.default": parallelism,
    "pipeline.object-reuse": true,
    "table.local-time-zone": "UTC",
    "table.exec.mini-batch.enabled": true,
    "table.exec.mini-batch.allow-latency": "2s",
    "table.exec.mini-batch.size": 50000,
  };
  const statements = [
    ...Object.entries(settings).map(([key, value]) => `SET '${key}' = '${value}'`),
    ...Object.entries(COLUMNS).map(
      ([
        table,
        columns,
      ]) => `CREATE TABLE ${table} (${columns}, WATERMARK FOR \`dateTime\` AS \`dateTime\` - INTERVAL '4' SECOND)
        WITH ('connector' = 'filesystem', 'path' = '${data}/${table}', 'format' = 'json')`,
    ),
    `CREATE TABLE side_input (k BIGINT, label AS CONCAT('lot-', CAST(k AS STRING)))
      WITH ('connector' = 'datagen', 'rows-per-second' = '100000000', 'fields.k.kind' = 'sequence', 'fields.k.start' = '0', 'fields.k.end' = '9999')`,
    `CREATE TABLE results ${sink} AS ${QUERIES[name]}`,
  ];
  return statements.map((statement) => `${statement.replace(/\s*\n\s*/g, " ")};\n`).join("");
}
