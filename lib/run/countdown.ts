/** Calls back once a time has passed since it was made or last released. Holding it is cheap: no timer is touched. */
export class Countdown {
  #since = performance.now();
  #holds = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** Without `ms`, it never ends. */
  constructor(ms: number | undefined, onEnd: () => void) {
    const check = () => {
      const left = this.#holds > 0 ? ms! : this.#since + ms! - performance.now();
      if (left > 0) this.#timer = setTimeout(check, Math.ceil(left));
      else onEnd();
    };
    if (ms !== undefined) check();
  }

  hold(): void {
    this.#holds++;
  }

  release(): void {
    this.#holds--;
    this.#since = performance.now();
  }

  cancel(): void {
    clearTimeout(this.#timer);
  }
}
