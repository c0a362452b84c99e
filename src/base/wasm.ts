/** Instances of a WebAssembly module, each with a memory of its own. */

export const PAGE = 65536;
/** Touching fresh pages takes longer than a small solve, so a few memories of up to this size wait a moment for the next. */
const SPARES = { count: 3, bytes: 2 ** 27, milliseconds: 2000 };

export interface Machine<Loops> {
  readonly module: WebAssembly.Module;
  readonly memory: WebAssembly.Memory;
  readonly loops: Loops;
  /** Whether the memory still holds an earlier user's data. */
  isUsed: boolean;
  /** A thread that was given up on may still write to it. */
  isSpoilt?: boolean;
  /** Called when the pool lets go of it. */
  onDrop?(): void;
}

export function fromHexadecimal(text: string): Uint8Array<ArrayBuffer> {
  // Node decodes it at once, where the loop takes as long as a small solve's sweeps.
  if (globalThis.Buffer) return new Uint8Array(globalThis.Buffer.from(text, 'hex'));
  const bytes = new Uint8Array(text.length / 2);
  for (let k = 0; k < text.length; k++) {
    const letter = text.charCodeAt(k);
    bytes[k >> 1] = 16 * bytes[k >> 1] + letter - (letter > 57 ? 87 : 48);
  }
  return bytes;
}

/** Marks a module's only import, its memory, as shared. That needs a maximum, which adds three bytes to the section. */
export function withSharedMemory(hexadecimal: string): string {
  const [ENV_MEMORY, SHARED, FOUR_GIB] = ['0103656e76066d656d6f727902', '03', '808004'];
  return hexadecimal.replace(new RegExp(`020f${ENV_MEMORY}00(..)`), `0212${ENV_MEMORY}${SHARED}$1${FOUR_GIB}`);
}

export class MachinePool<Loops> {
  private compiled?: Promise<WebAssembly.Module>;
  private spares: Machine<Loops>[] = [];
  private timer?: ReturnType<typeof setTimeout>;

  constructor(
    private readonly binary: () => Uint8Array<ArrayBuffer> | Promise<Uint8Array<ArrayBuffer>>,
    private readonly isShared = false,
  ) {}

  private get module(): Promise<WebAssembly.Module> {
    return (this.compiled ??= Promise.resolve(this.binary()).then((bytes) => WebAssembly.compile(bytes)));
  }

  /** Growing a memory would detach its views, so it is sized once. Rejects if it cannot be had. */
  async take(bytes: number): Promise<Machine<Loops>> {
    const fitting = this.spares.findIndex(({ memory }) => memory.buffer.byteLength >= bytes);
    if (fitting >= 0) return this.spares.splice(fitting, 1)[0];
    const [module, pages] = [await this.module, Math.ceil(bytes / PAGE)];
    const memory = new WebAssembly.Memory({ initial: pages, ...(this.isShared && { shared: true, maximum: pages }) });
    const { exports } = await WebAssembly.instantiate(module, { env: { memory } });
    return { module, memory, loops: exports as Loops, isUsed: false };
  }

  /** Nothing may touch the machine afterwards. */
  giveBack(machine: Machine<Loops>): void {
    if (machine.isSpoilt || machine.memory.buffer.byteLength > SPARES.bytes) return machine.onDrop?.();
    machine.isUsed = true;
    const bySize = [machine, ...this.spares].sort((a, b) => a.memory.buffer.byteLength - b.memory.buffer.byteLength);
    this.spares = bySize.splice(-SPARES.count);
    for (const dropped of bySize) dropped.onDrop?.();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.spares.splice(0).forEach((spare) => spare.onDrop?.()), SPARES.milliseconds);
    // Node must not wait for it.
    (this.timer as { unref?(): void }).unref?.();
  }
}
