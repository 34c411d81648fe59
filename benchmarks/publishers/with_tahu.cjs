// An edge node. Each line of input is a new N, and the end of input is a clean goodbye.
const [port, algorithm] = process.argv.slice(2);
const options = algorithm ? { compress: true, algorithm } : undefined;
const client = require("sparkplug-client").newClient({
  serverUrl: `tcp://127.0.0.1:${port}`,
  username: "",
  password: "",
  groupId: "Grid",
  edgeNode: "EMS",
  clientId: "tahu",
  publishDeath: true,
});
const payload = (...metrics) => ({ timestamp: Date.now(), metrics });
const n = (value) => ({ name: "N", type: "Double", value });

client.on("birth", () => {
  client.publishNodeBirth(payload(), options);
  const utr = { name: "UTR", type: "Boolean", value: true };
  client.publishDeviceBirth("U1", payload(n(75), utr), options);
});
require("readline")
  .createInterface({ input: process.stdin })
  .on("line", (line) => client.publishDeviceData("U1", payload(n(Number(line))), options))
  .on("close", () => client.stop());
