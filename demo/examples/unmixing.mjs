// Spectral unmixing: the share of each material in each of many pixels, in one call.
import { projectMany } from 'dykstra-webgpu';

const [bands, pixels] = [30, 2000];
const peaks = [6, 14, 23];
const spectra = peaks.map((peak) => Array.from({ length: bands }, (_, band) => Math.exp(-(((band - peak) / 6) ** 2))));
const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
const truth = Array.from({ length: pixels }, (_, k) => [k / pixels, 1 - k / pixels, 0]);
const seen = truth.map((shares, k) =>
  spectra[0].map(
    (_, band) =>
      dot(
        shares,
        spectra.map((spectrum) => spectrum[band]),
      ) +
      0.02 * Math.sin(1 + k * band * band),
  ),
);

// The nearest valid mixture is a projection. Its shares are R x, where R = (SᵀS)⁻¹Sᵀ fits the spectra S to x.
const gram = spectra.map((a) => spectra.map((b) => dot(a, b)));
const minor = (i, j) =>
  gram[(i + 1) % 3][(j + 1) % 3] * gram[(i + 2) % 3][(j + 2) % 3] -
  gram[(i + 1) % 3][(j + 2) % 3] * gram[(i + 2) % 3][(j + 1) % 3];
const determinant = dot(
  gram[0],
  [0, 1, 2].map((j) => minor(0, j)),
);
const fit = [0, 1, 2].map((i) =>
  spectra[0].map((_, band) =>
    dot(
      [0, 1, 2].map((j) => minor(i, j) / determinant),
      spectra.map((spectrum) => spectrum[band]),
    ),
  ),
);

const { x, statuses } = await projectMany(
  { constraints: [{ operator: { type: 'dense', matrix: fit }, set: { type: 'simplex' } }] },
  seen,
);

const sharesOf = (k) => fit.map((row) => dot(row, x.subarray(k * bands, (k + 1) * bands)));
console.log(`${statuses.filter((status) => status === 'solved').length} of ${pixels} solved`);
for (const k of [500, 1500])
  console.log(
    `pixel ${k}: ${sharesOf(k)
      .map((share) => Math.abs(share).toFixed(2))
      .join(' ')}`,
  );
