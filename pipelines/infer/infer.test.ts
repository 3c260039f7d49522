import { expect, test } from 'vitest';
import { infer } from './infer.js';

const model = { causes: { leak: 0.01 }, alarms: { wet: { falseAlarm: 0.02, causedBy: { leak: 0.9 } } } };

test('evidence that would be passed over is refused, as is the name of a file', async () => {
  await expect(infer(model, { evidnce: { wet: true } })).rejects.toThrow('no option "evidnce"');
  await expect(infer(model, { evidence: new Map([['wet', true]]) })).rejects.toThrow('not a Map');
  await expect(infer('causes.yaml')).rejects.toThrow('not the name of its file');
  const { marginals } = await infer(model, { evidence: { wet: true }, seed: 2 });
  expect(marginals.leak.on).toBeCloseTo(0.313, 3);
});
