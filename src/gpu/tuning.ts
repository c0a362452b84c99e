import { describeDevice } from './device.js';

/** Kernel shapes per kind of adapter. They change speed, never the answer beyond rounding. */
export interface Tuning {
  /** Invocations in a workgroup: a power of four. */
  workgroup: number;
  /** Invocations in a workgroup that holds much in its memory or registers: a power of two. */
  wideWorkgroup: number;
  /** Workgroups that fill the device. */
  fullGroups: number;
  /** When to take a kernel that saves reads at the price of fewer workgroups. `always` is for checking those kernels on small problems. */
  variants: 'never' | 'large' | 'always';
  /** The fewest entries that an invocation takes in a streaming kernel. */
  entriesPerInvocation: number;
  /** Invocations wanted in flight before a matrix stops being sliced. */
  parallelism: number;
  denseForm: 'serial' | 'coalesced';
  /** Whether workgroup memory and barriers are cheap enough to save reads with. */
  tiles: boolean;
  /** The fewest rows in a slice of Aᵀ y; 64 keeps its partial products within 2% of the matrix. */
  shortestSlice: number;
  /** Sparse rows are cut into pieces of this many entries. */
  rowPiece: number;
  /** Work per submission, in multiply-adds: far below a driver's two-second watchdog. */
  submissionWork: number;
}

/** Barriers and idle invocations are dear on a CPU, and uncoalesced reads are not. */
const SOFTWARE: Tuning = {
  workgroup: 16,
  wideWorkgroup: 16,
  fullGroups: 1,
  variants: 'never',
  entriesPerInvocation: 64,
  parallelism: 64,
  denseForm: 'serial',
  tiles: false,
  shortestSlice: 256,
  rowPiece: 512,
  submissionWork: 2e7,
};

const HARDWARE: Tuning = {
  workgroup: 64,
  wideWorkgroup: 256,
  fullGroups: 128,
  variants: 'large',
  entriesPerInvocation: 4,
  parallelism: 65536,
  denseForm: 'coalesced',
  tiles: true,
  shortestSlice: 64,
  rowPiece: 32,
  submissionWork: 5e8,
};

export function tuningFor(device: GPUDevice): Tuning {
  const { maxComputeInvocationsPerWorkgroup, maxComputeWorkgroupSizeX } = device.limits;
  const widest = 2 ** Math.floor(Math.log2(Math.min(maxComputeInvocationsPerWorkgroup, maxComputeWorkgroupSizeX)));
  return describeDevice(device).software
    ? SOFTWARE
    : { ...HARDWARE, wideWorkgroup: Math.min(HARDWARE.wideWorkgroup, widest) };
}
