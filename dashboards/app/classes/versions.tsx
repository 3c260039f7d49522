import type { JSX } from 'preact';
import type { VersionRow } from '../../class-api.js';
import { momentText } from '../clock.js';
import { useWidth } from '../data/hooks.js';
import { percentText } from '../numbers.js';
import type { Shown } from './shown.js';

const [HEIGHT, LEFT, PAD, FOOT] = [118, 34, 8, 20];
/** The fewest pixels from one version to the next. Older ones are only in the table. */
const PITCH = 9;
/** With fewer held-out labels, a count says more than a percentage. */
const FEW = 20;
/** With fewer, a point would chart the luck of a label or two. */
const FEWEST_CHARTED = 5;

function Chart({ all, serving }: { all: readonly VersionRow[]; serving?: number }): JSX.Element {
  const [ref, width] = useWidth();
  const rows = all.slice(-Math.max(2, Math.floor((width - LEFT - 2 * PAD) / PITCH)));
  const x = (at: number): number => LEFT + ((at + 0.5) / rows.length) * (width - LEFT - PAD);
  const y = (share: number): number => PAD + (1 - share) * (HEIGHT - PAD - FOOT);
  const scored = rows.flatMap((row, at) =>
    row.accuracy === undefined || row.heldOut < FEWEST_CHARTED
      ? []
      : [{ ...row, cx: x(at), cy: y(row.accuracy) }],
  );
  const line = scored.flatMap(({ promoted, cx, cy }) => (promoted ? [`${cx},${cy}`] : []));
  const every = Math.ceil((rows.length * 34) / Math.max(1, width - LEFT));
  return (
    <div ref={ref}>
      <svg
        class="sparkline"
        width={width}
        height={HEIGHT}
        role="img"
        aria-label="Accuracy by version, as in the table"
      >
        {[0, 0.5, 1].map((share) => (
          <g key={share}>
            <line class="rule" x1={LEFT} x2={width} y1={y(share)} y2={y(share)} />
            <text x={LEFT - 5} y={y(share) + 3.5} text-anchor="end">
              {100 * share}%
            </text>
          </g>
        ))}
        {rows.map(
          ({ version }, at) =>
            (rows.length - 1 - at) % every === 0 && (
              <text key={at} x={x(at)} y={HEIGHT - 4} text-anchor="middle">
                {version}
              </text>
            ),
        )}
        <polyline class="line" points={line.join(' ')} />
        {scored.map(({ version, promoted, cx, cy }) => (
          <circle class={promoted ? 'promoted' : 'refused'} cx={cx} cy={cy} r={version === serving ? 5 : 3} />
        ))}
        {scored.length === 0 && (
          <text x={(LEFT + width) / 2} y={y(0.72)} text-anchor="middle">
            Too few held-out labels to chart
          </text>
        )}
      </svg>
    </div>
  );
}

export function Versions({ shown }: { shown: Shown }): JSX.Element {
  const { versions, serving, kept, training } = shown.graph;
  // A roll-back may repeat a version, and only its last row stands for it now.
  const latest = new Map(versions.map((row) => [row.version, row]));
  return (
    <section class="versions" aria-label="Model versions">
      <div class="heading">
        <h2>Accuracy by version</h2>
        <span class="muted">on held-out labels, wrong ones included · ● promoted ○ not</span>
      </div>
      {versions.length === 0 ? (
        <p class="muted">
          {training ? 'The first model is being trained.' : 'No model has been trained yet.'}
        </p>
      ) : (
        <>
          <Chart all={versions} serving={serving} />
          <div class="rows" role="group" aria-label="Versions, newest first" tabIndex={0}>
            <table>
              <thead>
                <tr>
                  <th>Version</th>
                  <th class="number">Accuracy</th>
                  <th class="wide">Outcome</th>
                  <th>Model</th>
                </tr>
              </thead>
              <tbody>
                {versions
                  .map((row, at) => {
                    const { version, time, method, trigger, accuracy, heldOut, promoted, reason } = row;
                    const current = latest.get(version) === row;
                    const outcome =
                      trigger === 'rollback' ? 'Rolled back' : promoted ? 'Promoted' : 'Not promoted';
                    return (
                      <tr key={`${version} ${current || at}`}>
                        <td title={[method, trigger, time && momentText(time)].filter(Boolean).join(' · ')}>
                          {version}
                        </td>
                        <td class="number">
                          {accuracy !== undefined && heldOut < FEW
                            ? Math.round(accuracy * heldOut)
                            : percentText(accuracy)}{' '}
                          {accuracy !== undefined && <span class="muted">of {heldOut}</span>}
                        </td>
                        <td class="wide" title={reason}>
                          {outcome} <span class="muted">· {reason}</span>
                        </td>
                        <td>
                          {current && version === serving ? (
                            <strong class="info">Serving</strong>
                          ) : current && kept.includes(version) ? (
                            <button
                              aria-label={`Roll back to version ${version}`}
                              onClick={() => shown.rollBack(version)}
                            >
                              Roll back
                            </button>
                          ) : undefined}
                        </td>
                      </tr>
                    );
                  })
                  .reverse()}
              </tbody>
            </table>
          </div>
        </>
      )}
    </section>
  );
}
