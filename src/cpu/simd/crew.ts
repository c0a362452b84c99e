/**
 * The one pool of helper threads, which all solves share: JavaScript runs one loop at a time. The calling thread works
 * too, and never waits for a helper to arrive, so one that starts late or not at all costs only time.
 */
import { BackendError } from '../../base/errors.js';
import type { Machine } from '../../base/wasm.js';
import { nodeModule } from './cores.js';
import { BOARD_BYTES, SLOTS, SPINS, startHelper, type Helper, type Letter, type Twins } from './helper.js';

/** A starting thread slows the caller for about this many ms, so helpers are hired once loops have taken that long alone. */
const HIRING_MS = 80;
/** An idle thread never collects the memories that it has dropped. Past this many bytes of them, the helpers are replaced. */
const MOST_STALE_BYTES = 2 ** 28;
/** A helper is taken for dead when its part has taken these ms, plus this many times the caller's own parts. It is waited for in slices, as a sleeping machine skips time. */
const PATIENCE = { ms: 5000, times: 20, slice: 100 };
/** After this many helpers have died or were forbidden, no more are started. */
const MOST_LOSSES = 4;
/** A page that neither starts a worker nor refuses it is not waited for longer than this many ms. */
const FIRST_NEWS_MS = 500;

/** A machine's place in the pool. It must not keep the machine alive. */
interface Seat {
  number: number;
  bytes: number;
  told: Set<Hired>;
}

interface Hired extends Helper {
  rank: number;
}

class Crew {
  private board!: SharedArrayBuffer;
  private flags!: Int32Array;
  private values!: Float64Array;
  private helpers: (Hired | undefined)[] = [];
  private readonly seats = new WeakMap<Machine<Twins>, Seat>();
  private readonly taken = new Set<Seat>();
  private readonly collected = new FinalizationRegistry<Seat>((seat) => this.vacate(seat));
  private firstNews?: Promise<unknown>;
  private serial = 0;
  private numbered = 0;
  private aloneMs = 0;
  private staleBytes = 0;
  private losses = 0;

  constructor() {
    this.dismiss();
  }

  /** The threads that a solve can count on, the caller's included. Only a try shows whether a page's policy allows workers. */
  async offer(threads: number, isLong: boolean): Promise<number> {
    if (isLong) this.aloneMs = HIRING_MS;
    if (!nodeModule) {
      await (this.firstNews ??= new Promise<void>((resolve) => {
        setTimeout(resolve, FIRST_NEWS_MS);
        this.hire(0, (isAlive) => {
          if (!isAlive) this.losses = MOST_LOSSES;
          resolve();
        });
      }));
    }
    return this.losses < MOST_LOSSES ? threads : 1;
  }

  private hire(rank: number, onNews?: (isAlive: boolean) => void): Hired | undefined {
    let hired: Hired | undefined;
    const hear = (isAlive: boolean): void => {
      if (this.helpers[rank] !== hired) return;
      onNews?.(isAlive);
      if (isAlive) return;
      hired?.stop();
      this.helpers[rank] = undefined;
      this.losses++;
    };
    try {
      Atomics.store(this.flags, SLOTS.mail + rank, 0);
      this.helpers[rank] = hired = { ...startHelper(this.board, rank, hear), rank };
    } catch {
      hear(false);
    }
    return hired;
  }

  /** The next helpers get a board of their own, as these may take a moment to stop. */
  private dismiss(): void {
    for (const helper of this.helpers.splice(0)) helper?.stop();
    for (const seat of this.taken) seat.told.clear();
    this.board = new SharedArrayBuffer(BOARD_BYTES);
    [this.flags, this.values, this.staleBytes] = [new Int32Array(this.board), new Float64Array(this.board), 0];
  }

  private post(parts: number): number {
    this.serial = (this.serial + 1) % 2 ** 15;
    const ticket = 65536 * this.serial + parts;
    Atomics.store(this.flags, SLOTS.ticket, ticket);
    if (Atomics.load(this.flags, SLOTS.sleepers) > 0) Atomics.notify(this.flags, SLOTS.ticket);
    return ticket;
  }

  private send(helper: Hired, letter: Letter): void {
    Atomics.add(this.flags, SLOTS.mail + helper.rank, 1);
    helper.send(letter);
    this.post(0);
  }

  private seatOf(machine: Machine<Twins>): Seat {
    const known = this.seats.get(machine);
    if (known) return known;
    const seat: Seat = { number: this.numbered++, bytes: machine.memory.buffer.byteLength, told: new Set() };
    this.seats.set(machine, seat);
    this.taken.add(seat);
    this.collected.register(machine, seat);
    machine.onDrop = () => this.vacate(seat);
    return seat;
  }

  private vacate(seat: Seat): void {
    if (!this.taken.delete(seat)) return;
    if (seat.told.size > 0) this.staleBytes += seat.bytes;
    if (this.taken.size === 0) this.aloneMs = 0;
    if (this.taken.size === 0 || this.staleBytes > MOST_STALE_BYTES) return this.dismiss();
    for (const helper of seat.told) if (this.helpers.includes(helper)) this.send(helper, { number: seat.number });
  }

  private muster({ module, memory }: Machine<Twins>, seat: Seat, count: number): void {
    for (let rank = 0; rank < count; rank++) {
      const helper = this.helpers[rank] ?? (this.aloneMs >= HIRING_MS && this.losses < MOST_LOSSES && this.hire(rank));
      if (!helper || seat.told.has(helper)) continue;
      seat.told.add(helper);
      this.send(helper, { number: seat.number, module, memory });
    }
  }

  /** False if a helper never finished its part. A page's own thread may only spin. */
  private awaitParts(parts: number, ownMs: number): boolean {
    const { flags } = this;
    for (let spins = 0; spins < SPINS; spins++) if (Atomics.load(flags, SLOTS.done) === parts) return true;
    for (let waited = 0; waited < PATIENCE.ms + PATIENCE.times * ownMs; waited += PATIENCE.slice) {
      for (const end = performance.now() + PATIENCE.slice; performance.now() < end;) {
        const done = Atomics.load(flags, SLOTS.done);
        if (done === parts) return true;
        if (typeof document === 'undefined' && Atomics.wait(flags, SLOTS.done, done, PATIENCE.slice) === 'timed-out')
          break;
      }
    }
    return false;
  }

  /** The caller takes parts from the front and helpers from the back, so each tends to keep its data in its cache. */
  runner(machine: Machine<Twins>, name: string, threads: number): (parts: number, args: unknown[]) => number {
    const [twin, index, seat] = [machine.loops[name], Object.keys(machine.loops).indexOf(name), this.seatOf(machine)];
    return (parts, args) => {
      this.muster(machine, seat, threads - 1);
      const { flags, values } = this;
      values[SLOTS.loop] = index;
      values[SLOTS.parts] = parts;
      values[SLOTS.machine] = seat.number;
      values[SLOTS.helpers] = threads - 1;
      for (let k = 0; k < args.length; k++) values[SLOTS.args + k] = Number(args[k]);
      Atomics.store(flags, SLOTS.done, 0);
      const start = performance.now();
      let failure: unknown;
      for (
        let ticket = this.post(parts), part;
        (part = (ticket >> 8) & 255) < (ticket & 255);
        ticket = Atomics.load(flags, SLOTS.ticket)
      ) {
        if (Atomics.compareExchange(flags, SLOTS.ticket, ticket, ticket + 256) !== ticket) continue;
        try {
          values[SLOTS.results + part] = twin(part, parts, ...args) ?? 0;
        } catch (error) {
          // The board must be left quiet for other solves.
          failure = error;
        }
        Atomics.add(flags, SLOTS.done, 1);
      }
      const ownMs = performance.now() - start;
      this.aloneMs += ownMs;
      if (!this.awaitParts(parts, ownMs) || Atomics.exchange(flags, SLOTS.failed, 0)) {
        this.dismiss();
        this.losses++;
        machine.isSpoilt = true;
        throw new BackendError(
          'internal',
          'a helper thread died in the middle of a sweep; solve again, or pass threads: 1',
        );
      }
      if (failure) throw failure;
      let sum = 0;
      for (let part = 0; part < parts; part++) sum += values[SLOTS.results + part];
      return sum;
    };
  }
}

let crew: Crew | undefined;

export const sharedCrew = (): Crew => (crew ??= new Crew());
