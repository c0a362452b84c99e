import type { Report, Verification } from '../node.js';

const LISTED_CONSTRAINTS = 10;

/** Names come from users' files, and must not steer the terminal. */
export const printable = (text: string): string => text.replace(/\p{Cc}+/gu, ' ');
export const note = (text: string): void => console.error(`note: ${printable(text)}`);
export const warn = (text: string): void => console.error(`warning: ${printable(text)}`);
export const figure = (value: number): string => String(Number(value.toPrecision(4)));
const small = (value: number): string => (value === 0 ? '0' : value.toExponential(1));

function describeRates({ guaranteed, observed }: Report['rate']): string {
  const promised =
    guaranteed.distanceExponent === null ? 'linear' : `distance O(t^-${figure(guaranteed.distanceExponent)})`;
  const seen =
    observed.class === 'linear'
      ? `residual × ${figure(observed.factor)} a sweep`
      : observed.class === 'sublinear'
        ? `residual ~ t^-${observed.exponent.toFixed(1)}`
        : 'no trend to fit';
  if (guaranteed.class === 'none') return `${seen}; the paper proves no rate for this problem`;
  return `${seen}; Theorem ${guaranteed.theorem} gives cyclic: ${promised} (assumptions not checked)`;
}

function describeEvidence({ basis, errorEstimate, factorisations, finished }: Report['evidence']): string {
  const error = errorEstimate === undefined ? '' : `; estimated error ${small(errorEstimate)}`;
  if (basis === 'residual') return `the residual alone${error}`;
  const count = factorisations === 1 ? 'a factorisation' : `${factorisations} factorisations`;
  return `${finished ? 'finished' : 'confirmed'} by ${count} in f64${error}`;
}

export function formatReport(report: Report, verification?: Verification, out?: string): string {
  const { adapter, constraints } = report;
  const many = constraints.length > LISTED_CONSTRAINTS;
  const worst = many
    ? [...constraints].sort((a, b) => b.violation - a.violation).slice(0, LISTED_CONSTRAINTS)
    : constraints;
  const rows = [
    ['status', report.status],
    ['rests on', (report.infeasibility ?? report.unboundedness) ? 'a proof in f64' : describeEvidence(report.evidence)],
    ['distance', String(Number(report.distance.toPrecision(7)))],
    ['objective', String(Number(report.objective.toPrecision(7)))],
    ['sweeps', `${report.iterations} (${report.method})`],
    ['time', `${report.seconds.toFixed(3)} s, of which set-up ${report.setupSeconds.toFixed(3)} s`],
    ['backend', `${report.backend}, as ${report.backendReason}`],
    [
      'adapter',
      `${adapter.name}${adapter.threads ? `, ${adapter.threads} threads` : ''}${adapter.software ? ' (software: its times are no GPU figures)' : ''}`,
    ],
    ['rate', describeRates(report.rate)],
    ...worst.map(({ name, violation }, i) => [i === 0 ? 'violation' : '', `${small(violation).padEnd(8)} ${name}`]),
  ];
  if (many) rows.push(['', `and ${constraints.length - LISTED_CONSTRAINTS} more, none larger`]);
  if (verification)
    rows.push([
      'verified',
      `${verification.ok ? 'yes' : 'NO'}: f64 residual ${small(verification.residual)}${verification.errorEstimate === undefined ? '' : `, error about ${small(verification.errorEstimate)}`}`,
    ]);
  if (out) rows.push(['written', out]);
  return [report.message, '', ...rows.map(([label, value]) => `  ${label.padEnd(10)} ${value}`)]
    .map(printable)
    .join('\n');
}
