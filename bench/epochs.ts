// Run in a process of its own: trains on the serialised problem of standard input, and prints an `EpochCost`.
import { readFileSync } from 'node:fs';
import { deserialize } from 'node:v8';
import type { Problem } from '../models/graphs/graph.js';
import { gcn } from '../models/graphs/methods/gcn.js';
import { train } from '../models/graphs/trainer.js';
import { plantedPartition } from '../test/small-graphs.js';
import { cpuSeconds } from './timing.js';

export interface EpochCost {
  /** Of CPU, in the median epoch. */
  readonly seconds: number;
  /** The most that the resident memory stood above its size before training. */
  readonly bytes: number;
}

const { problem, epochs } = deserialize(readFileSync(0)) as { problem: Problem; epochs: number };
await train(gcn, plantedPartition());
const before = process.memoryUsage.rss();
const marks: EpochCost[] = [];
const onLoss = (): void =>
  void marks.push({ seconds: cpuSeconds(), bytes: process.memoryUsage.rss() - before });
await train(gcn, problem, { options: { epochs }, onLoss });
const spans = marks.slice(1).map(({ seconds }, k) => seconds - marks[k].seconds);
const seconds = spans.sort((a, b) => a - b)[spans.length >> 1];
console.log(JSON.stringify({ seconds, bytes: Math.max(...marks.map(({ bytes }) => bytes)) }));
