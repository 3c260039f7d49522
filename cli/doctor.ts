import type { Command } from 'commander';
import type { Examination, Finding, Timing } from '../pipelines/doctor.js';
import { amount } from './numbers.js';
import { printSections, type Section, type Terminal } from './terminal.js';

export function addDoctorCommand(program: Command, { stdout, stderr, signal }: Terminal): void {
  program
    .command('doctor')
    .description('list the devices, check each against the CPU, and time them')
    .option('--json', 'print the findings as JSON')
    .action(async ({ json }: { json?: boolean }) => {
      const { examineDevices } = await import('../pipelines/doctor.js');
      const found = await examineDevices({
        signal,
        onProgress: (doing) => stderr.isTTY && stderr.write(`${doing}...\n`),
      });
      if (json) stdout.write(`${JSON.stringify(found, null, 2)}\n`);
      else printSections(stdout, describeDevices(found));
      const failed = found.workloads.flatMap(({ timings }) =>
        timings.filter((timing) => 'failure' in timing),
      );
      if (failed.length > 0) throw new CheckFailed(`${failed[0].device} failed a check; use --device cpu`);
    });
}

/** The fault is the device's, so there is nothing of ours to trace. */
class CheckFailed extends Error {
  override readonly stack = '';
}

export function describeDevices({ devices, auto, leastWork, workloads }: Examination): Section[] {
  const header = ['', ...(workloads[0]?.timings.map(({ device }) => device) ?? [])];
  const rows = workloads.map(({ name, timings }) => [
    name,
    ...header.slice(1).map((device) => cell(timings, device)),
  ]);
  const widths = header.map((_, k) => Math.max(...[header, ...rows].map((row) => row[k].length)));
  const line = (row: string[]): string =>
    row
      .map((text, k) => text.padEnd(widths[k] + 3))
      .join('')
      .trimEnd();
  const failures = workloads.flatMap(({ name, timings }) =>
    timings.flatMap((timing) => ('failure' in timing ? `${timing.device}, ${name}: ${timing.failure}` : [])),
  );
  const choice =
    auto === 'cpu'
      ? ['takes cpu, since there is no GPU']
      : [
          `takes ${auto} from ${amount(leastWork.solve / 1e6)} million multiply-adds a sweep, or ${amount(leastWork.train / 1e6)} million an epoch,`,
          'and cpu for less',
        ];
  return [
    ...devices.map((finding): Section => [finding.device, describe(finding)]),
    ['auto', choice],
    ['Times', [header, ...rows].map(line)],
    ['Failures', failures],
  ];
}

function describe(finding: Finding): string[] {
  if ('missing' in finding) return finding.missing.replace(`the device ${finding.device} `, '').split('; ');
  if (finding.device === 'cpu') return [`${finding.adapter}, with WebAssembly SIMD`];
  return [finding.adapter, `${finding.isGpu ? 'a GPU' : 'not a GPU'}; a test product agrees with the CPU`];
}

function cell(timings: readonly Timing[], device: string): string {
  const [cpu, timing] = [timings[0], timings.find((each) => each.device === device)];
  if (!timing) return 'not run';
  if ('failure' in timing || 'failure' in cpu) return 'failed';
  if (timing === cpu) return `${amount(cpu.milliseconds)} ms`;
  const ratio = cpu.milliseconds / timing.milliseconds;
  const speed = ratio >= 1 ? `${amount(ratio)}× faster` : `${amount(1 / ratio)}× slower`;
  return `${amount(timing.milliseconds)} ms (${speed})`;
}
