// A typed host for sonic-runtime, with no dependency. Copy it, with protocol.d.ts, into your app.

import { spawn } from "node:child_process";
import { EventEmitter } from "node:events";
import { createInterface } from "node:readline";

/** @import { Arguments, ErrorBody, Event, Events, Method, Response, Result } from "./protocol.js" */

const PROTOCOL = "ndjson-stdio-v1";
const HANDSHAKE_MS = 30_000;

export class SonicError extends Error {
  /** @param {ErrorBody} body */
  constructor({ code, message, retryable, hint }) {
    super(hint ? `${message}. ${hint}` : message);
    this.code = code;
    this.retryable = retryable;
  }
}

/** @extends {EventEmitter<{ [E in keyof Events]: [Events[E]] }>} */
export class Sidecar extends EventEmitter {
  #child;
  #lastId = 0;
  /** @type {Map<number, { resolve(result: any): void, reject(error: Error): void }>} */
  #waiting = new Map();
  /** @type {Error | undefined} */
  #gone;

  /** Spawn a sidecar and check its handshake. */
  static async start(executable = "sonic-runtime", env = process.env) {
    const sidecar = new Sidecar(executable, env);
    const giveUp = () => sidecar.#child.kill("SIGKILL");
    const timer = setTimeout(giveUp, HANDSHAKE_MS);
    try {
      const { protocol } = await sidecar.call("version");
      if (protocol !== PROTOCOL) throw new Error(`${executable} speaks ${protocol}`);
      return sidecar;
    } catch (error) {
      giveUp();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  /**
   * @private
   * @param {string} executable
   * @param {NodeJS.ProcessEnv} env
   */
  constructor(executable, env) {
    super();
    const child = spawn(executable, { env, stdio: ["pipe", "pipe", "inherit"], windowsHide: true });
    this.#child = child;
    child.stdin.on("error", () => {}); // `closed` reports a sidecar that has gone
    createInterface(child.stdout).on("line", (line) => this.#receive(JSON.parse(line)));
    /**
     * Resolves, with the reason, once the process has ended.
     * @type {Promise<Error>}
     */
    this.closed = new Promise((resolve) => {
      child.on("error", (error) => resolve(this.#end(`cannot be started: ${error.message}`)));
      child.on("close", (status, signal) => resolve(this.#end(`ended with ${signal ?? status}`)));
    });
  }

  get pid() {
    return this.#child.pid;
  }

  /**
   * @template {Method} M
   * @param {M} method
   * @param {Arguments<M>} args
   * @returns {Promise<Result<M>>}
   */
  call(method, ...args) {
    return new Promise((resolve, reject) => {
      if (this.#gone) throw this.#gone;
      const id = ++this.#lastId;
      this.#child.stdin.write(`${JSON.stringify({ id, method, params: args[0] })}\n`);
      this.#waiting.set(id, { resolve, reject });
    });
  }

  /** Let what `speak` has queued be heard, then end the sidecar. */
  async close() {
    this.#child.stdin.end();
    await this.closed;
  }

  /** @param {Response | Event} message */
  #receive(message) {
    if ("event" in message) {
      /** @type {EventEmitter} */ (this).emit(message.event, message.data);
      return;
    }
    const caller = this.#waiting.get(message.id);
    this.#waiting.delete(message.id);
    if ("error" in message) caller?.reject(new SonicError(message.error));
    else caller?.resolve(message.result);
  }

  /** @param {string} fate */
  #end(fate) {
    this.#gone ??= new Error(`The sidecar ${fate}`);
    for (const caller of this.#waiting.values()) caller.reject(this.#gone);
    this.#waiting.clear();
    return this.#gone;
  }
}
