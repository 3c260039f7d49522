import { withRoom } from './limits.js';

/** Twelve bytes an edge, oldest first. A weight of 0 marks one that was removed. */
export interface SavedEdges {
  readonly ends: Int32Array;
  readonly weights: Float32Array;
  readonly degrees: Float64Array;
}

const NONE: ReadonlyMap<number, number> = new Map();

/** Weighted edges between numbered nodes. They lie in flat arrays, so that saving them is one copy. */
export class Edges {
  count = 0;
  private used = 0;
  private ends: Int32Array = new Int32Array();
  private weights: Float32Array = new Float32Array();
  private degrees: number[] = [];
  /** By node and neighbour: the edge's place in the arrays. Each map is in the arrays' order, as is a restored one. */
  private readonly places: (Map<number, number> | undefined)[] = [];

  constructor(saved?: SavedEdges) {
    if (!saved) return;
    saved.weights.forEach((weight, k) => this.set(saved.ends[2 * k], saved.ends[2 * k + 1], weight));
    this.degrees = Array.from(saved.degrees);
  }

  /** Its keys are the neighbours, oldest first. */
  around(node: number): ReadonlyMap<number, unknown> {
    return this.places[node] ?? NONE;
  }

  degree(node: number): number {
    return this.degrees[node] ?? 0;
  }

  /** 0 where there is no edge. */
  weight(a: number, b: number): number {
    const place = this.places[a]?.get(b);
    return place === undefined ? 0 : this.weights[place];
  }

  /** A weight of 0 removes the edge. */
  set(a: number, b: number, weight: number): void {
    let place = this.places[a]?.get(b);
    if (place === undefined) {
      if (weight === 0) return;
      place = this.used++;
      this.count++;
      this.ends = withRoom(this.ends, 2 * this.used);
      this.weights = withRoom(this.weights, this.used);
      [this.ends[2 * place], this.ends[2 * place + 1], this.weights[place]] = [a, b, 0];
    }
    this.link(a, b, place, weight);
    this.link(b, a, place, weight);
    this.weights[place] = weight;
    if (weight === 0 && --this.count < 0.75 * this.used) this.compact();
  }

  save(): SavedEdges {
    const { ends, weights, used, degrees } = this;
    return {
      ends: ends.slice(0, 2 * used),
      weights: weights.slice(0, used),
      degrees: new Float64Array(degrees),
    };
  }

  private link(node: number, other: number, place: number, weight: number): void {
    while (this.places.length <= node) this.places.push(undefined);
    while (this.degrees.length <= node) this.degrees.push(0);
    const places = (this.places[node] ??= new Map());
    if (weight > 0) places.set(other, place);
    else places.delete(other);
    if (places.size === 0) this.places[node] = undefined;
    this.degrees[node] = places.size && Math.max(weight, this.degrees[node] - this.weights[place] + weight);
  }

  private compact(): void {
    const { ends, weights, places, used } = this;
    this.used = 0;
    for (let old = 0; old < used; old++) {
      if (weights[old] === 0) continue;
      const [a, b, place] = [ends[2 * old], ends[2 * old + 1], this.used++];
      [ends[2 * place], ends[2 * place + 1], weights[place]] = [a, b, weights[old]];
      places[a]?.set(b, place);
      places[b]?.set(a, place);
    }
  }
}
