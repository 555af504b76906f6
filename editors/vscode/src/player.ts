// The link to a running bpd on this machine, over OSC.

import { createSocket } from "node:dgram";
import { fromBuffer, toBuffer } from "osc-min";

/** A message's name, value pairs. */
export type Pairs = Record<string, unknown>;

/** bpd may be started at any time, and then knows of no subscriber. */
const RENEWAL_MS = 1000;

export class Player {
  private readonly socket = createSocket("udp4");
  private readonly renewal: NodeJS.Timeout;

  constructor(
    private readonly port: () => number,
    hear: (address: string, pairs: Pairs) => void,
  ) {
    // Nobody may be listening yet.
    this.socket.on("error", () => undefined);
    this.socket.on("message", (bytes, sender) => {
      const packet = sender.port === port() ? fromBuffer(bytes) : undefined;
      if (packet?.oscType === "message") {
        const values = packet.args.map((argument) => argument.value);
        const names = values.filter((_, index) => index % 2 === 0);
        hear(packet.address, Object.fromEntries(names.map((name, index) => [String(name), values[2 * index + 1]])));
      }
    });
    this.socket.bind(0, "127.0.0.1");
    this.renewal = setInterval(() => this.send("subscribe", "event"), RENEWAL_MS);
  }

  private send(verb: string, ...args: string[]): void {
    const token = process.env.BPD_TOKEN;
    const messages = [...(token ? [{ address: "/bpd/auth", args: [token] }] : []), { address: `/bpd/${verb}`, args }];
    for (const message of messages) {
      const bytes = toBuffer(message);
      this.socket.send(new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength), this.port(), "127.0.0.1");
    }
  }

  dispose(): void {
    clearInterval(this.renewal);
    this.socket.close();
  }
}
