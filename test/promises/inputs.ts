// Made-up inputs for pipeline.yaml.
import { createRandom } from '../../models/random.js';

const at = (minutes) => new Date(Date.UTC(2024, 0, 1, 0, minutes)).toISOString().replace('.000', '');
const range = (length) => Array.from({ length }, (_, k) => k);
const ZONES = ['home', 'work', 'park', 'shop'];

export const FIXED = {
  'zones.csv': 'zone,x,y,gateway\nhome,0,0,west\nwork,2,0,west\npark,0,1,east\nshop,2,1,east\n',
  'links.csv': 'from,to\nhome,work\nhome,park\nwork,shop\npark,shop\n',
  'faults.yaml': `causes: { leak: 1%, frost: 5% }
alarms:
  wet: { falseAlarm: 2%, causedBy: { leak: 0.9, frost: 0.3 } }
  cold: { falseAlarm: 1%, causedBy: { frost: 0.9 } }
`,
};

/** The lines of each source's file, and how many of them there are at the checkpoint. */
export function growing() {
  const random = createRandom(1);
  const counts = range(60).flatMap((hour) =>
    ZONES.map((zone, z) => {
      const mean = 45 + 30 * Math.sin((2 * Math.PI * (hour + 6 * z)) / 24);
      // The east gateway is down across the checkpoint.
      const down = z >= 2 && hour >= 35 && hour < 42;
      return `${at(60 * hour)},${zone},${down ? 0 : Math.round(mean + Math.sqrt(mean) * random.normal())}`;
    }),
  );
  const shop = (k, minute, label?) => ({
    time: at(minute),
    id: `s${k}`,
    label,
    features: [0, 1].map((f) => Number((Number(k % 2 === f) + 0.3 * random.normal()).toFixed(2))),
  });
  const shops = [
    ...range(24).map((k) => shop(k, 0, k < 20 ? ['bakery', 'bar'][k % 2] : undefined)),
    ...range(24).map((k) => ({ time: at(0), source: `s${k}`, target: `s${(k + 2) % 24}` })),
    ...range(4).map((k) => shop(24 + k, 10)),
  ];
  // Each phone is seen on both sides of the checkpoint, and must count once.
  const phones = range(12).map((k) => ({ time: at(6 * k), id: `p${k % 3}`, lat: 50 + (k % 2), lon: 8 }));
  const json = (rows) => rows.map((row) => JSON.stringify(row));
  return {
    'counts.csv': { lines: ['time,zone,count', ...counts], cut: 1 + 4 * 38 + 2 },
    'shops.jsonl': { lines: json(shops), cut: 48 },
    'phones.jsonl': { lines: json(phones), cut: 8 },
    'readings.csv': { lines: ['time,variable,state', `${at(0)},wet,on`, `${at(5)},cold,off`], cut: 2 },
  };
}
