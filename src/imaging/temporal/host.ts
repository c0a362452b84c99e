/** The filter of history.ts, on the host. */
import { product } from '../../base/vectors.js';
import type { Piece } from '../frames/frame.js';
import { boxesOf, CELL_STATE, LIGHTS, TESTS, ZONE, type Filter, type History, type TileNoise } from './history.js';

type Floats = Float32Array | Float64Array;

const floats = (piece: Piece): Floats => piece as Floats;
const [THIRD, HALF, SIXTH] = [3, 2, 6].map((count) => 1 / Math.sqrt(count));

/** Calls `visit` for each cell, with its first value, its rows and the values in each of them. */
function eachCell(
  sides: number[],
  visit: (cell: number, first: number, rows: number, run: number, zone: number) => void,
): void {
  const [[planes, height, width, colours], [, zoneRows, zoneColumns]] = [sides, boxesOf(sides, 2 * ZONE)];
  for (let plane = 0, cell = 0; plane < planes; plane++) {
    for (let row = 0; row < height; row += 2) {
      const zones = (plane * zoneRows + Math.floor(row / 2 / ZONE)) * zoneColumns;
      for (let pixel = 0; pixel < width; pixel += 2, cell++) {
        const first = ((plane * height + row) * width + pixel) * colours;
        visit(
          cell,
          first,
          Math.min(2, height - row),
          Math.min(2, width - pixel) * colours,
          zones + ((pixel / 2 / ZONE) | 0),
        );
      }
    }
  }
}

function checksumOf(values: Floats, first: number, rows: number, run: number, line: number): number {
  let sum = 0;
  for (let row = 0; row < rows; row++)
    for (let i = first + row * line, end = i + run; i < end; i++) sum = TESTS.CHECKSUM_BASE * sum + values[i];
  return Math.fround(sum);
}

/** Adds up the 3 × 3 boxes around one, with four numbers to a box. Returns how many there are. */
function sumAround(boxes: Float32Array, at: number, rows: number, columns: number, sums: Float64Array): number {
  const [row, column] = [Math.floor(at / columns) % rows, at % columns];
  let [a, b, c, d, count] = [0, 0, 0, 0, 0];
  for (let down = row > 0 ? -1 : 0; down <= (row + 1 < rows ? 1 : 0); down++) {
    for (let across = column > 0 ? -1 : 0; across <= (column + 1 < columns ? 1 : 0); across++, count++) {
      const i = 4 * (at + down * columns + across);
      a += boxes[i];
      b += boxes[i + 1];
      c += boxes[i + 2];
      d += boxes[i + 3];
    }
  }
  sums[0] = a;
  sums[1] = b;
  sums[2] = c;
  sums[3] = d;
  return count;
}

export class HostFilter implements Filter {
  private changes = new Float32Array(0);

  /** For each cell: its mean change in each colour component, and its mean squared change, all in units of the noise. */
  private measure(noise: TileNoise, earlier: History, values: Floats): { changes: Float32Array; zones: Float32Array } {
    const { sides, fine, coarse, lights, factors } = noise;
    const [means, cells, colours, line] = [floats(earlier.means), floats(earlier.cells), sides[3], sides[2] * sides[3]];
    const length = 4 * product(boxesOf(sides, 2));
    if (this.changes.length !== length) this.changes = new Float32Array(length);
    const [{ changes }, zones, sums] = [
      this,
      new Float32Array(4 * product(boxesOf(sides, 2 * ZONE))),
      new Float64Array(3),
    ];
    const steps = (LIGHTS - 1) / (lights[1] - lights[0]);
    eachCell(sides, (cell, first, rows, run, zone) => {
      let [light, squares] = [0, 0];
      sums[0] = sums[1] = sums[2] = 0;
      for (let row = 0; row < rows; row++) {
        for (
          let k = 0, i = first + row * line, colour = 0;
          k < run;
          k++, i++, colour = colour + 1 === colours ? 0 : colour + 1
        ) {
          const change = values[i] - means[i];
          light += means[i];
          squares += change * change;
          sums[colour] += change;
        }
      }
      const count = rows * run;
      const place = Math.min(Math.max((light / count - lights[0]) * steps, 0), LIGHTS - 1);
      const below = Math.min(Math.floor(place), LIGHTS - 2);
      const factor = factors[below] + (place - below) * (factors[below + 1] - factors[below]);
      const unit = factor * Math.sqrt(1 + 1 / cells[CELL_STATE * cell]);
      const gain = Math.sqrt(colours / count) / unit;
      const luma = (gain * (colours > 1 ? THIRD * (sums[0] + sums[1] + sums[2]) : sums[0])) / coarse[0];
      const energy = squares / count / (fine * unit) ** 2;
      changes[4 * cell] = luma;
      changes[4 * cell + 1] = colours > 1 ? (gain * HALF * (sums[0] - sums[2])) / coarse[1] : 0;
      changes[4 * cell + 2] = colours > 1 ? (gain * SIXTH * (sums[0] - 2 * sums[1] + sums[2])) / coarse[2] : 0;
      changes[4 * cell + 3] = energy;
      zones[4 * zone] += Math.min(luma * luma, TESTS.WIDE_CUT);
      zones[4 * zone + 1] += Math.min(energy, TESTS.WIDE_CUT);
      zones[4 * zone + 2]++;
    });
    return { changes, zones };
  }

  follow(noise: TileNoise, earlier: History | undefined, piece: Piece, next: History): void {
    const [{ sides }, values, means, cells] = [noise, floats(piece), floats(next.means), floats(next.cells)];
    const [colours, line] = [sides[3], sides[2] * sides[3]];
    if (!earlier) {
      means.set(values);
      cells.fill(1);
      return eachCell(sides, (cell, first, rows, run) => {
        cells[CELL_STATE * cell + 2] = checksumOf(values, first, rows, run, line);
      });
    }
    const [oldMeans, oldCells, { changes, zones }] = [
      floats(earlier.means),
      floats(earlier.cells),
      this.measure(noise, earlier, values),
    ];
    const [[, cellRows, cellColumns], [, zoneRows, zoneColumns]] = [boxesOf(sides, 2), boxesOf(sides, 2 * ZONE)];
    const [near, wide] = [new Float64Array(4), new Float64Array(4)];
    const error = Math.sqrt(2 / (Math.min(sides[1], 2) * Math.min(sides[2], 2) * colours));
    let lastZone = -1;
    eachCell(sides, (cell, first, rows, run, zone) => {
      const count = sumAround(changes, cell, cellRows, cellColumns, near);
      if (zone !== lastZone) sumAround(zones, (lastZone = zone), zoneRows, zoneColumns, wide);
      let shifts = 0;
      for (let c = 0; c < colours; c++) shifts += Math.max((near[c] * near[c]) / count - TESTS.MEAN_BOUND, 0);
      const bias =
        Math.max(changes[4 * cell + 3] - 1 - TESTS.OWN_BOUND * error, 0) +
        TESTS.FINE_GAIN * Math.max(near[3] / count - 1 - (TESTS.FINE_BOUND * error) / Math.sqrt(count), 0) +
        (TESTS.MEAN_GAIN * shifts) / (4 * count * colours) +
        TESTS.WIDE_GAIN * Math.max(wide[0] / wide[2] - TESTS.WIDE_USUAL - TESTS.WIDE_BOUND / Math.sqrt(wide[2]), 0);
      const [at, checksum] = [CELL_STATE * cell, checksumOf(values, first, rows, run, line)];
      // A flat cell has no noise to repeat, and its mean must go on settling.
      const isFlat = values[first] === values[first + (rows - 1) * line + run - colours];
      const [doubt, isRepeat] = [1 / oldCells[at], checksum === oldCells[at + 2] && !isFlat];
      cells[at] = isRepeat ? oldCells[at] : 1 + Math.min(1 / (doubt + bias * (1 + doubt)), TESTS.MOST_FRAMES);
      cells[at + 1] = isRepeat ? oldCells[at + 1] : Math.min((TESTS.NEW_MARGIN * wide[1]) / wide[2], 1);
      cells[at + 2] = checksum;
      const kept = isRepeat ? 1 : 1 - 1 / cells[at];
      for (let row = 0; row < rows; row++)
        for (let i = first + row * line, end = i + run; i < end; i++)
          means[i] = values[i] + kept * (oldMeans[i] - values[i]);
    });
  }

  combine({ sides }: TileNoise, before: History, after: History | undefined, piece: Piece, shares: Piece): void {
    const [values, variances, line] = [floats(piece), floats(shares), sides[2] * sides[3]];
    const [firstMeans, firstCells] = [floats(before.means), floats(before.cells)];
    const [secondMeans, secondCells] = [floats(after?.means ?? piece), after && floats(after.cells)];
    eachCell(sides, (cell, first, rows, run) => {
      const [earlier, later] = [firstCells[CELL_STATE * cell], secondCells?.[CELL_STATE * cell] ?? 1];
      const frames = earlier + later - 1;
      const fresh = later > earlier ? secondCells![CELL_STATE * cell + 1] : firstCells[CELL_STATE * cell + 1];
      const variance = 1 - fresh + fresh / frames;
      for (let row = 0; row < rows; row++) {
        for (let i = first + row * line, end = i + run; i < end; i++) {
          values[i] += (earlier * (firstMeans[i] - values[i]) + later * (secondMeans[i] - values[i])) / frames;
          variances[i] = variance;
        }
      }
    });
  }
}
