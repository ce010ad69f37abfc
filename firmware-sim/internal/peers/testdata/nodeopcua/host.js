// Hosts many PLCs in one process. Each line on stdin is a JSON call, and gets
// one JSON line on stdout. The process ends when stdin closes.
"use strict";

// node-opcua logs to stdout, and looks up the machine's name as it loads.
console.log = console.info = console.error;
require("node:os").hostname = () => "localhost";

const { PLC } = require("./plc.js");

const plcs = new Map();

async function call({ plc, method, args }) {
  if (!plcs.has(plc)) plcs.set(plc, new PLC(process.argv[2], plc));
  const result = await plcs.get(plc)[method](...args);
  if (method === "close") plcs.delete(plc);
  return result;
}

require("node:readline")
  .createInterface({ input: process.stdin })
  .on("close", () => process.exit(0))
  .on("line", async (line) => {
    const request = JSON.parse(line);
    const reply = { id: request.id };
    try {
      reply.result = await call(request);
    } catch (err) {
      reply.error = err.message;
    }
    process.stdout.write(JSON.stringify(reply) + "\n");
  });
