/**
 * Aborts with any of some signals, or after a time. `AbortSignal.any` would leave a trace of each
 * connection in a signal that lasts as long as the proxy.
 */
export class Patience extends AbortController implements Disposable {
  readonly #cleanup = new DisposableStack();

  /** Without `ms`, there is no time limit. */
  constructor(signals: readonly AbortSignal[], ms?: number) {
    super();
    const abort = () => this.abort();

    for (const signal of signals) {
      if (signal.aborted) abort();
      signal.addEventListener("abort", abort);
      this.#cleanup.defer(() => signal.removeEventListener("abort", abort));
    }
    if (ms !== undefined) this.#cleanup.adopt(setTimeout(abort, ms), clearTimeout);
  }

  [Symbol.dispose](): void {
    this.#cleanup.dispose();
  }
}
