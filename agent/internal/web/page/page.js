// Draws status.json. Text from the agent only ever goes in through textContent.
"use strict";

const refreshMs = 500;
const longWaitSeconds = 10;
const tableRows = 6;

const byId = (id) => document.getElementById(id);
const clock = (time) => new Date(time).toLocaleTimeString([], { hourCycle: "h23" });
const waited = (round) => Math.max(0, (Date.parse(round.ended) - Date.parse(round.asked)) / 1000);
const path = (levels) => levels.join(" → ");

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children); // strings become text nodes
  return node;
}

function duration(seconds) {
  if (seconds < 0.001) return "< 1 ms";
  if (seconds < 1) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 120) return `${seconds.toFixed(1)} s`;
  return `${Math.floor(seconds / 60)} min`;
}

function drawBanner(tone, state, reason) {
  byId("banner").className = tone;
  // A live region is read aloud at every change, so leave the same text alone.
  if (byId("state").textContent !== state) byId("state").textContent = state;
  if (byId("reason").textContent !== reason) byId("reason").textContent = reason;
}

function part(title, { name, ok, detail }, reachable = true) {
  const [tone, mark] = ok ? ["good", "✓"] : reachable ? ["bad", "✗"] : ["unknown", "?"];
  return element("div", `part ${tone}`,
    element("b", "", `${mark} ${title}`), element("small", "", name), element("span", "", detail));
}

function drawChain(report) {
  const anyBroker = report.brokers.some((broker) => broker.ok);
  const stage = (joined, ...parts) => element("div", joined ? "stage" : "stage cut", ...parts);
  byId("chain").replaceChildren(
    stage(true, part("PLC", report.plc)),
    stage(report.plc.ok, part("Agent", { ...report.journal, name: report.name })),
    stage(anyBroker, ...report.brokers.map((broker) => part("Broker", broker))),
    stage(report.peer.ok, part("Peer", report.peer, anyBroker && report.status !== 4)));
}

function drawOpen(open) {
  byId("round").textContent = open.round ? `Open round ${open.round}` : "Open round";
  byId("wishes").textContent = open.asked ? path([...open.wishes, open.withdrawn].filter(Boolean)) : "has not asked";
  byId("proposals").textContent = path(open.peer_proposals) || "has not proposed";
  byId("age").textContent = open.asked ? duration(open.age_seconds) : "–";
}

function drawRecent(rounds, levels) {
  const colour = (level) => !level ? "void" : level === levels[0] ? "bottom" : level === levels.at(-1) ? "top" : "middle";
  const chip = (level) => element("span", `chip ${colour(level)}`, level || "void");
  const note = (round) => [round.overruled && "overruled", round.conceded && "conceded", round.withdrawn].filter(Boolean).join(", ");
  const longest = Math.max(0.01, ...rounds.map(waited));

  byId("timeline").replaceChildren(...rounds.map((round) => {
    const bar = element("li", colour(round.outcome) + (round.overruled ? " overruled" : ""));
    bar.style.height = `${20 + 80 * Math.sqrt(waited(round) / longest)}%`;
    bar.title = `Round ${round.round}: ${round.outcome || "void"} after ${duration(waited(round))} ${note(round)}`;
    return bar;
  }));
  byId("from").textContent = rounds.length ? clock(rounds[0].ended) : "no rounds yet";
  byId("to").textContent = rounds.length ? clock(rounds.at(-1).ended) : "";
  byId("legend").replaceChildren(...levels.map(chip));

  const cell = (content, className = "") => element("td", className, content);
  byId("rounds").replaceChildren(...rounds.slice(-tableRows).reverse().map((round) => element("tr", "",
    cell(String(round.round)), cell(clock(round.ended)), cell(duration(waited(round))), cell(path(round.wishes)),
    cell(path(round.peer_proposals)), cell(chip(round.outcome)), cell(note(round), round.overruled ? "bad" : ""))));
}

function draw(report) {
  const healthy = report.ready && report.brokers.every((broker) => broker.ok) && report.open_round.age_seconds < longWaitSeconds;
  const state = !report.plc.ok && report.status < 3 ? "PLC not usable" : report.state[0].toUpperCase() + report.state.slice(1);
  drawBanner(healthy ? "good" : report.ready ? "wait" : "bad", `${state} (status ${report.status})`, report.reason);
  document.title = `${state} · ${report.pair} ${report.name}`;
  byId("pair").textContent = report.pair;
  byId("name").textContent = report.name;
  byId("updated").textContent = `as of ${clock(report.time)}`;
  drawChain(report);
  drawOpen(report.open_round);
  drawRecent(report.recent_rounds, report.levels);
}

async function refresh() {
  try {
    const response = await fetch("status.json", { signal: AbortSignal.timeout(3000) });
    draw(await response.json());
    document.body.className = "";
  } catch {
    document.body.className = "stale";
    document.title = "No answer";
    drawBanner("bad", "No answer from the agent", "What is shown below is out of date. Check that chuck-agent is running, and the network to it.");
  }
  setTimeout(refresh, refreshMs);
}

refresh();
