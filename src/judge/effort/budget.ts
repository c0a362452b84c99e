/** Runs long work in instalments: it waits whenever it has used up what it was granted, and the sweeps go on meanwhile. */

/** The work's side. Prices are in nanoseconds. */
export interface Budget {
  /** What may be spent now. */
  readonly left: number;
  /** A promise when this much is not there yet. */
  reserve(price: number): Promise<void> | undefined;
  /** Reserves it, and uses it up. */
  pay(price: number): Promise<void> | undefined;
}

class Cancelled extends Error {}

export class BudgetedWork<T> implements Budget {
  used = 0;
  /** Set once the work has ended. */
  ended?: { result: T };
  private granted = 0;
  private work?: Promise<void>;
  private waiting?: { resume(): void; cancel(error: Error): void };
  private onWait?: () => void;

  /** The work is begun by the first grant of at least `wanted`, which is then what it waits for. */
  constructor(
    public wanted: number,
    private readonly begin: (budget: Budget) => Promise<T>,
  ) {}

  get left(): number {
    return this.granted - this.used;
  }

  reserve(price: number): Promise<void> | undefined {
    if (price <= this.left) return undefined;
    this.wanted = this.used + price;
    return new Promise((resume, cancel) => {
      this.waiting = { resume, cancel };
      this.onWait!();
    });
  }

  pay(price: number): Promise<void> | undefined {
    const wait = this.reserve(price);
    if (wait) return wait.then(() => void (this.used += price));
    this.used += price;
    return undefined;
  }

  accepts(total: number): boolean {
    return !this.ended && this.wanted <= total && this.wanted < Infinity;
  }

  /** Lets the work go on until it ends, or has used this much in all. */
  async grant(total: number): Promise<void> {
    if (!this.accepts(total)) return;
    this.granted = total;
    const waits = new Promise<void>((resolve) => (this.onWait = resolve));
    this.waiting?.resume();
    this.work ??= this.begin(this).then((result) => void (this.ended = { result }));
    await Promise.race([this.work, waits]);
  }

  /** Unwinds work that is waiting, so that it frees its memory. */
  close(): void {
    this.work?.catch(() => {});
    this.waiting?.cancel(new Cancelled());
  }
}
