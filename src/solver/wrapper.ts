import type { Clock } from '../base/clock.js';
import type { Term } from '../problem/model.js';
import type { AdapterReport, Backend, LanczosRequest, Tridiagonal } from './backend.js';

/** What a backend that steers another one leaves to it. */
export abstract class Wrapper {
  readonly name: Backend['name'];
  readonly adapter: AdapterReport;
  readonly epsilon: number;
  readonly overlaps = false;
  readonly penaltyValues: Backend['penaltyValues'];

  constructor(protected readonly inner: Backend) {
    ({ name: this.name, adapter: this.adapter, epsilon: this.epsilon } = inner);
    this.penaltyValues = inner.penaltyValues?.bind(inner);
  }

  lanczos(requests: readonly LanczosRequest[], clock: Clock): Promise<Tridiagonal[]> {
    return this.inner.lanczos(requests, clock);
  }

  setSteps(gammas: readonly number[], weighted: boolean): void {
    this.inner.setSteps(gammas, weighted);
  }

  setCostScale(scale: number): void {
    this.inner.setCostScale(scale);
  }

  replace(index: number, term: Term): Promise<boolean> {
    return this.inner.replace(index, term);
  }

  pace(): Promise<void> | undefined {
    return this.inner.pace();
  }

  violations(): Promise<number[]> {
    return this.inner.violations();
  }

  async settle(): Promise<void> {
    await this.inner.settle?.();
  }

  destroy(): void {
    this.inner.destroy();
  }
}
