import { fileURLToPath } from "node:url";
import { expect } from "chai";
import { execa } from "execa";
import { chromium } from "playwright-core";
import { flink, scratch } from "../support/cli.js";
import { followOutput } from "../support/running.js";

const MARKUP = "<img src=x onerror=alert(1)>";

const JOB = `
  import { RichMapFunction, StreamExecutionEnvironment } from "flink-ts";
  const markup = ${JSON.stringify(MARKUP)};
  class FailsOnce extends RichMapFunction<number, number> {
    map(n: number) {
      if (this.getRuntimeContext().getAttemptNumber() === 0) throw new Error(markup);
      return n;
    }
  }
  function slow(n: number) {
    for (const until = performance.now() + 1; performance.now() < until; );
    return n;
  }
  const env = StreamExecutionEnvironment.getExecutionEnvironment();
  env.fromSequence(1, 1e9).map(new FailsOnce()).name(markup)
    .keyBy((n) => n).map(slow).name("slow").map((n) => n + 1).name("quick").addSink(() => {});
  await env.execute(markup);
`;

describe("the dashboard in Chromium", () => {
  const requests = [];
  const problems = [];
  let browser, page, run, url;

  before(async () => {
    const { stdout: executablePath } = await execa(fileURLToPath(new URL("servers/chromium", import.meta.url)));
    browser = await chromium.launch({ executablePath });
    const flags = [
      "--ui",
      "-p2",
      "-Drest.port=0",
      "-Drestart-strategy.type=fixed-delay",
      "-Ds3.secret-key=very-secret",
    ];
    run = flink(["run", ...flags, "job.ts"], { cwd: scratch({ "job.ts": JOB }), timeout: 300_000 });
    [, url] = await followOutput(run)(/Dashboard: (\S+)/);

    page = await browser.newPage({ colorScheme: "light" });
    page.setDefaultTimeout(90_000);
    page.on("request", (request) => requests.push(request.url()));
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
    page.on("dialog", () => problems.push("a dialog opened"));
    await page.goto(url);
  });
  after(async () => {
    run?.kill("SIGKILL");
    await browser?.close();
  });

  it("marks the slow operator, and no other", async () => {
    await page.locator("#graph .bottleneck .name", { hasText: "slow" }).waitFor();
    expect(await page.locator("#graph .bottleneck .name").allTextContents()).to.eql(["slow"]);
    expect(await page.locator(".findings").textContent()).to.include("slow is the bottleneck");
  });

  it("shows names and errors as text", async () => {
    await page.locator("#operators").getByText(MARKUP).click();
    expect(await page.locator("h1").textContent()).to.equal(MARKUP);
    expect(await page.locator("#detail h2").textContent()).to.equal(MARKUP);
    expect(await page.locator("#exceptions summary").first().textContent()).to.include(MARKUP);
    expect(await page.locator("img").count()).to.equal(0);
  });

  it("shows options, but no secret", async () => {
    expect(await page.locator("#options").textContent()).to.include("s3.secret-key******");
    expect(await page.content()).not.to.include("very-secret");
  });

  it("follows the system's light or dark", async () => {
    const brightness = () =>
      page.evaluate("getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0]").then(Number);
    expect(await brightness()).to.be.above(200);
    await page.emulateMedia({ colorScheme: "dark" });
    expect(await brightness()).to.be.below(50);
  });

  it("asks no other server, and meets no error", () => {
    expect(requests.filter((address) => !address.startsWith(url))).to.eql([]);
    expect(problems).to.eql([]);
  });

  it("learns how the job ended before the command exits", async () => {
    run.kill("SIGINT");
    expect((await run).exitCode).to.equal(130);
    await page.locator(".status", { hasText: "CANCELED" }).waitFor();
  });
});
