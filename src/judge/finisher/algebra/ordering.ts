/**
 * A fill-reducing order, by approximate minimum degree (Amestoy, Davis and Duff, 1996).
 *
 * An eliminated node becomes a clique: the list of the nodes that it joined up. A live node lists its cliques first,
 * and then its plain neighbours. Nodes with equal lists merge, and count by their weight.
 */
import { integerArrays, type Graph, type Pause } from './graph.js';

const NONE = -1;
/** List entries to visit between pauses. */
const SLICE = 1e6;

/** A node this well connected would be rescanned at nearly every step, and belongs at the end anyway. */
const denseDegree = (size: number): number => Math.max(40, 4 * Math.sqrt(size));

class Elimination {
  readonly order: Int32Array;
  placed = 0;
  /** Multiply-adds of the factorisation so far. */
  work = 0;
  remaining = 0;
  private pool: Int32Array;
  private poolEnd = 0;
  private readonly start: Int32Array;
  /** Of a node's list; 0 for an absorbed clique or a merged node. */
  private readonly length: Int32Array;
  private readonly cliqueCount: Int32Array;
  /** 0 unless the node is live. */
  private readonly weight: Int32Array;
  /** A live node's bound on its degree, or a clique's weight. */
  private readonly degree: Int32Array;
  private readonly firstOfDegree: Int32Array;
  private readonly next: Int32Array;
  private readonly previous: Int32Array;
  /** The last step that met this node. */
  private readonly metAt: Int32Array;
  /** A clique's weight outside the newest one. */
  private readonly outside: Int32Array;
  private readonly firstOfHash: Int32Array;
  private readonly comparedWith: Int32Array;
  /** Merged nodes form a ring. */
  private readonly twin: Int32Array;
  private lowest = 0;
  private step = 0;
  private comparison = 0;

  constructor({ size, offsets, neighbours }: Graph) {
    [
      this.start,
      this.length,
      this.cliqueCount,
      this.weight,
      this.degree,
      this.firstOfDegree,
      this.next,
      this.previous,
      this.metAt,
      this.outside,
      this.firstOfHash,
      this.comparedWith,
      this.twin,
    ] = integerArrays(13, size + 1);
    this.order = new Int32Array(size);
    this.pool = new Int32Array(Math.ceil(1.5 * neighbours.length) + 2 * size);
    this.firstOfDegree.fill(NONE);
    this.firstOfHash.fill(NONE);
    const { weight, pool, start, length } = this;
    const limit = denseDegree(size);
    const dense: number[] = [];
    for (let node = 0; node < size; node++) {
      if (offsets[node + 1] - offsets[node] > limit) dense.push(node);
      else weight[node] = 1;
    }
    dense.sort((a, b) => offsets[a + 1] - offsets[a] - (offsets[b + 1] - offsets[b]));
    this.remaining = size - dense.length;
    this.order.set(dense, this.remaining);
    let end = 0;
    for (let node = size - 1; node >= 0; node--) {
      if (weight[node] === 0) continue;
      start[node] = end;
      for (let k = offsets[node]; k < offsets[node + 1]; k++)
        if (weight[neighbours[k]] > 0) pool[end++] = neighbours[k];
      length[node] = end - start[node];
      this.twin[node] = node;
      this.enlist(node, length[node]);
    }
    this.poolEnd = end;
  }

  advance(): void {
    for (let visited = 0; visited < SLICE && this.remaining > 0;) {
      while (this.firstOfDegree[this.lowest] === NONE) this.lowest++;
      const pivot = this.firstOfDegree[this.lowest];
      const before = this.remaining;
      this.step++;
      this.delist(pivot);
      this.place(pivot);
      this.formClique(pivot);
      visited += 8 + this.updateMembers(pivot);
      this.mergeTwins(pivot);
      this.closeClique(pivot);
      const width = before - this.remaining;
      this.work += (width * (this.degree[pivot] + width / 2) ** 2) / 2;
    }
  }

  private enlist(node: number, degree: number): void {
    const first = this.firstOfDegree[degree];
    this.degree[node] = degree;
    this.next[node] = first;
    this.previous[node] = NONE;
    if (first !== NONE) this.previous[first] = node;
    this.firstOfDegree[degree] = node;
    if (degree < this.lowest) this.lowest = degree;
  }

  private delist(node: number): void {
    const before = this.previous[node];
    const after = this.next[node];
    if (after !== NONE) this.previous[after] = before;
    if (before === NONE) this.firstOfDegree[this.degree[node]] = after;
    else this.next[before] = after;
  }

  private place(node: number): void {
    this.remaining -= this.weight[node];
    this.weight[node] = 0;
    let member = node;
    do this.order[this.placed++] = member;
    while ((member = this.twin[member]) !== node);
  }

  private compact(): void {
    const { pool, start, length } = this;
    this.pool = new Int32Array(pool.length);
    let end = 0;
    for (let node = 0; node < length.length; node++) {
      for (let k = 0; k < length[node]; k++) this.pool[end + k] = pool[start[node] + k];
      start[node] = end;
      end += length[node];
    }
    this.poolEnd = end;
  }

  /** The pivot's clique takes in its neighbours, and the members of its cliques, which it replaces. */
  private formClique(pivot: number): void {
    if (this.poolEnd + this.remaining > this.pool.length) this.compact();
    const { pool, start, length, weight, metAt, step } = this;
    const cliques = this.cliqueCount[pivot];
    let end = this.poolEnd;
    for (let k = 0; k <= cliques; k++) {
      const owner = k < cliques ? pool[start[pivot] + k] : pivot;
      for (let at = start[owner] + (k < cliques ? 0 : cliques), last = start[owner] + length[owner]; at < last; at++) {
        const node = pool[at];
        if (weight[node] === 0 || metAt[node] === step) continue;
        metAt[node] = step;
        pool[end++] = node;
        this.delist(node);
      }
      length[owner] = 0;
    }
    start[pivot] = this.poolEnd;
    length[pivot] = end - this.poolEnd;
    this.poolEnd = end;
  }

  /** Prunes each member's list, bounds its degree outside the new clique, and files it by a hash of the list. */
  private updateMembers(pivot: number): number {
    const { pool, start, length, cliqueCount, weight, degree, metAt, outside, step } = this;
    const [first, last] = [start[pivot], start[pivot] + length[pivot]];
    let visited = 0;
    for (let at = first; at < last; at++) {
      const node = pool[at];
      for (let k = start[node], end = k + cliqueCount[node]; k < end; k++) {
        const clique = pool[k];
        outside[clique] = (metAt[clique] === step ? outside[clique] : degree[clique]) - weight[node];
        metAt[clique] = step;
      }
    }
    for (let at = first; at < last; at++) {
      const node = pool[at];
      const from = start[node];
      let to = from;
      let reach = 0;
      let hash = 0;
      for (let k = from; k < from + cliqueCount[node]; k++) {
        const clique = pool[k];
        if (outside[clique] === 0) length[clique] = 0;
        if (length[clique] === 0) continue;
        reach += outside[clique];
        hash = (hash + (pool[to++] = clique)) | 0;
      }
      const cliquesEnd = to;
      for (let k = from + cliqueCount[node]; k < from + length[node]; k++) {
        const other = pool[k];
        if (weight[other] === 0 || metAt[other] === step) continue;
        reach += weight[other];
        hash = (hash + (pool[to++] = other)) | 0;
      }
      visited += length[node];
      if (to === from) {
        // All its neighbours are the pivot's, so it costs no further fill.
        this.place(node);
        length[node] = 0;
        continue;
      }
      // The pivot or one of its cliques has left the list, which makes room.
      pool[to] = pool[cliquesEnd];
      pool[cliquesEnd] = pivot;
      cliqueCount[node] = cliquesEnd + 1 - from;
      length[node] = to + 1 - from;
      degree[node] = Math.min(degree[node], reach);
      const bucket = (this.previous[node] = (hash & 0x7fffffff) % this.order.length);
      this.next[node] = this.firstOfHash[bucket];
      this.firstOfHash[bucket] = node;
    }
    return visited;
  }

  private mergeTwins(pivot: number): void {
    const { pool, start, length, weight, next, comparedWith, twin } = this;
    for (let at = start[pivot], last = at + length[pivot]; at < last; at++) {
      if (weight[pool[at]] === 0) continue;
      const bucket = this.previous[pool[at]];
      for (let node = this.firstOfHash[bucket]; node !== NONE && next[node] !== NONE; node = next[node]) {
        if (weight[node] === 0) continue;
        const mark = ++this.comparison;
        for (let k = 0; k < length[node]; k++) comparedWith[pool[start[node] + k]] = mark;
        for (let other = next[node]; other !== NONE; other = next[other]) {
          let same = length[other] === length[node];
          for (let k = 0; same && k < length[other]; k++) same = comparedWith[pool[start[other] + k]] === mark;
          if (!same) continue;
          weight[node] += weight[other];
          weight[other] = length[other] = 0;
          const after = twin[node];
          twin[node] = twin[other];
          twin[other] = after;
        }
      }
      this.firstOfHash[bucket] = NONE;
    }
  }

  private closeClique(pivot: number): void {
    const { pool, weight, degree } = this;
    const first = this.start[pivot];
    let end = first;
    let total = 0;
    for (let at = first; at < first + this.length[pivot]; at++) {
      if (weight[pool[at]] > 0) total += weight[(pool[end++] = pool[at])];
    }
    for (let at = first; at < end; at++) {
      const node = pool[at];
      this.enlist(node, Math.min(degree[node] + total, this.remaining) - weight[node]);
    }
    this.length[pivot] = end - first;
    degree[pivot] = total;
    this.poolEnd = end;
  }
}

/** The nodes in the order to eliminate them. Gives up once the factorisation is seen to pass `mostWork` multiply-adds. */
export async function minimumDegreeOrder(
  graph: Graph,
  mostWork: number,
  pause: Pause,
): Promise<Int32Array | undefined> {
  const elimination = new Elimination(graph);
  while (elimination.remaining > 0) {
    elimination.advance();
    if (elimination.work > mostWork) return undefined;
    await pause();
  }
  return elimination.order;
}
