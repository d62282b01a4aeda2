import { expect } from "chai";
import fc from "fast-check";
import { fromEpochDay, MILLIS_PER_DAY, toEpochDay } from "#src/table/types/calendar.js";
import { timeZone } from "#src/table/types/time-zone.js";
import { expressionsOver } from "../../support/tables.js";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 9, numRuns: 500 });
const instants = fc.integer({ min: Date.UTC(1000, 0), max: Date.UTC(9999, 0) });

describe("SQL times", () => {
  it("follow the Gregorian calendar", () => {
    check(fc.integer({ min: -800_000, max: 3_000_000 }), (epochDay) => {
      const date = new Date(epochDay * MILLIS_PER_DAY);
      const { year, month, day } = fromEpochDay(epochDay);
      expect([year, month, day]).to.deep.equal([date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()]);
      expect(toEpochDay(year, month, day)).to.equal(epochDay);
    });
  });

  it("survive a trip through text at each precision, also before 1970", () => {
    const compile = expressionsOver("s STRING");
    for (const digits of [0, 3, 5, 9]) {
      const { evaluate } = compile(`CAST(CAST(s AS TIMESTAMP(${digits})) AS STRING)`);
      check(instants, fc.nat(999_999), (millis, nanos) => {
        const text = new Date(millis).toISOString().replace("T", " ").replace("Z", String(nanos).padStart(6, "0"));
        return evaluate([text]) === text.slice(0, digits === 0 ? 19 : 20 + digits);
      });
    }
  });

  it("have the right fields before 1970", () => {
    const { evaluate } = expressionsOver("t TIMESTAMP(3)")("ROW(CAST(CAST(t AS DATE) AS STRING), HOUR(t), SECOND(t))");
    expect(evaluate([-1877])).to.deep.equal(["1969-12-31", 23, 58]);
  });

  it("are formatted afresh whenever a shown field changes", () => {
    const { evaluate } = expressionsOver("t TIMESTAMP(3)")("DATE_FORMAT(t, 'yyyy-MM-dd''T''HH:mm')");
    check(
      fc.integer({ min: -100_000, max: 100_000 }),
      (millis) => evaluate([millis]) === new Date(millis).toISOString().slice(0, 16),
    );
  });

  it("change their offset at the very millisecond, and resolve gaps and overlaps as Java does", () => {
    const { toLocal, toInstant } = timeZone("Europe/Berlin");
    const change = Date.UTC(2024, 2, 31, 1);
    expect([toLocal(change - 1) - (change - 1), toLocal(change) - change]).to.deep.equal([3_600_000, 7_200_000]);
    expect(toInstant(Date.UTC(2024, 2, 31, 2, 30))).to.equal(Date.UTC(2024, 2, 31, 1, 30));
    expect(toInstant(Date.UTC(2024, 9, 27, 2, 30))).to.equal(Date.UTC(2024, 9, 27, 0, 30));
    expect(timeZone("GMT-03:30").toLocal(0)).to.equal(-12_600_000);
    expect(() => timeZone("Mars/Olympus")).to.throw("Unknown time zone 'Mars/Olympus'");
  });

  it("read the clock once per query in batch mode, and for each row in streaming mode", () => {
    const now = (mode) => expressionsOver("n INT", { "execution.runtime-mode": mode })("CURRENT_TIMESTAMP");
    const before = Date.now();
    expect([now("BATCH").expr.kind, now("STREAMING").expr.kind]).to.deep.equal(["literal", "call"]);
    for (const mode of ["BATCH", "STREAMING"]) expect(now(mode).evaluate([])).to.be.within(before, Date.now());
  });
});
