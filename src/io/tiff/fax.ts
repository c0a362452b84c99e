/** CCITT fax coding (ITU-T T.4 and T.6). Every step takes at least a bit, so the time is bound by the input and the rows. */
import { damaged } from '../decoded.js';

/** T.4's codes for runs of 0 to 63, and then of 64, 128 and so on. Both colours share those from 1792. */
const WHITE = `
  00110101 000111 0111 1000 1011 1100 1110 1111 10011 10100 00111 01000 001000 000011 110100 110101 101010 101011
  0100111 0001100 0001000 0010111 0000011 0000100 0101000 0101011 0010011 0100100 0011000 00000010 00000011
  00011010 00011011 00010010 00010011 00010100 00010101 00010110 00010111 00101000 00101001 00101010 00101011
  00101100 00101101 00000100 00000101 00001010 00001011 01010010 01010011 01010100 01010101 00100100 00100101
  01011000 01011001 01011010 01011011 01001010 01001011 00110010 00110011 00110100 11011 10010 010111 0110111
  00110110 00110111 01100100 01100101 01101000 01100111 011001100 011001101 011010010 011010011 011010100
  011010101 011010110 011010111 011011000 011011001 011011010 011011011 010011000 010011001 010011010 011000
  010011011`;
const BLACK = `
  0000110111 010 11 10 011 0011 0010 00011 000101 000100 0000100 0000101 0000111 00000100 00000111 000011000
  0000010111 0000011000 0000001000 00001100111 00001101000 00001101100 00000110111 00000101000 00000010111
  00000011000 000011001010 000011001011 000011001100 000011001101 000001101000 000001101001 000001101010
  000001101011 000011010010 000011010011 000011010100 000011010101 000011010110 000011010111 000001101100
  000001101101 000011011010 000011011011 000001010100 000001010101 000001010110 000001010111 000001100100
  000001100101 000001010010 000001010011 000000100100 000000110111 000000111000 000000100111 000000101000
  000001011000 000001011001 000000101011 000000101100 000001011010 000001100110 000001100111 0000001111
  000011001000 000011001001 000001011011 000000110011 000000110100 000000110101 0000001101100 0000001101101
  0000001001010 0000001001011 0000001001100 0000001001101 0000001110010 0000001110011 0000001110100 0000001110101
  0000001110110 0000001110111 0000001010010 0000001010011 0000001010100 0000001010101 0000001011010 0000001011011
  0000001100100 0000001100101`;
const SHARED = `
  00000001000 00000001100 00000001101 000000010010 000000010011 000000010100 000000010101 000000010110
  000000010111 000000011100 000000011101 000000011110 000000011111`;
/** The first seven move a change of the row above by −3 to 3. */
const MODES = '0000010 000010 010 1 011 000011 0000011 001 0001';
const [STRAIGHT_DOWN, TWO_RUNS, PASS] = [3, 7, 8];
const LONGEST_CODE = 13;
const END_OF_LINE_ZEROS = 11;

/** For each value of the next bits: 16 · the code's number + its length, or 0. */
function tableOf(codes: string): Uint16Array {
  const table = new Uint16Array(2 ** LONGEST_CODE);
  codes
    .trim()
    .split(/\s+/)
    .forEach((code, k) => {
      const [value, spare] = [parseInt(code, 2), LONGEST_CODE - code.length];
      table.fill(16 * k + code.length, value << spare, (value + 1) << spare);
    });
  return table;
}

let tables: Uint16Array[] | undefined;

class FaxReader {
  at = 0;
  private readonly tables = (tables ??= [WHITE + SHARED, BLACK + SHARED, MODES].map(tableOf));
  /** Where the row changes colour, starting from white. */
  private changes: number[] = [];

  constructor(
    private readonly bytes: Uint8Array,
    private readonly cols: number,
  ) {}

  peek(count: number): number {
    const [bytes, at, first] = [this.bytes, this.at, Math.floor(this.at / 8)];
    if (first >= bytes.length) throw damaged();
    return (
      (((bytes[first] << 16) | (bytes[first + 1] << 8) | bytes[first + 2]) >> (24 - count - (at % 8))) &
      ((1 << count) - 1)
    );
  }

  private code(table: number): number {
    const entry = this.tables[table][this.peek(LONGEST_CODE)];
    if (entry === 0) throw damaged();
    this.at += entry % 16;
    return entry >> 4;
  }

  /** A run of no length stays two changes, which some writers count on in the row below. */
  private changeAt(place: number): number {
    this.changes.push(Math.min(place, this.cols));
    return Math.min(place, this.cols);
  }

  private run(from: number): number {
    for (let place = from; ;) {
      const code = this.code(this.changes.length % 2);
      place += code < 64 ? code : 64 * (code - 63);
      if (code < 64) return this.changeAt(place);
    }
  }

  rowOfRuns(): number[] {
    this.changes = [];
    for (let place = 0; place < this.cols;) place = this.run(place);
    return this.changes;
  }

  rowBelow(above: number[]): number[] {
    const { cols } = this;
    this.changes = [];
    for (let place = -1, next = 0; place < cols;) {
      while (above[next] <= place) next++;
      const [mode, opposite] = [this.code(2), next + ((next + this.changes.length) % 2)];
      if (mode === PASS) place = above[opposite + 1] ?? cols;
      else if (mode === TWO_RUNS) place = this.run(this.run(Math.max(place, 0)));
      else {
        const moved = (above[opposite] ?? cols) + mode - STRAIGHT_DOWN;
        if (moved < Math.max(place, 0)) throw damaged();
        place = this.changeAt(moved);
      }
    }
    return this.changes;
  }
}

/** Fills `out` with rows of whole bytes, black as 1. `group` is TIFF's code: 2 for plain runs, or else 3 or 4. */
export function decodeFax(bytes: Uint8Array, out: Uint8Array, cols: number, group: number, options: number): void {
  const [reader, rowBytes] = [new FaxReader(bytes, cols), Math.ceil(cols / 8)];
  let changes: number[] = [];
  for (let start = 0; start < out.length; start += rowBytes) {
    let isBelow = group === 4;
    if (group === 2) reader.at = 8 * Math.ceil(reader.at / 8);
    if (group === 3 && reader.peek(END_OF_LINE_ZEROS) === 0) {
      while (reader.peek(1) === 0) reader.at++;
      reader.at++;
    }
    if (group === 3 && options % 2 === 1) {
      isBelow = reader.peek(1) === 0;
      reader.at++;
    }
    changes = isBelow ? reader.rowBelow(changes) : reader.rowOfRuns();
    for (let k = 0; k < changes.length; k += 2)
      for (let x = changes[k]; x < (changes[k + 1] ?? cols); x++) out[start + (x >> 3)] |= 128 >> (x & 7);
  }
}
