/** The one place where bytes become text, and text becomes numbers. */

export type Pieces = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** Text is handled about this much at a time. */
const PIECE_BYTES = 2 ** 20;
/** Well under the longest string that engines allow. */
const LONGEST_LINE = 2 ** 28;

function encodingOf([first, second]: Uint8Array): string {
  // Without a byte-order mark, UTF-16 shows as a zero byte beside the first ASCII letter.
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second > 0) ? 'utf-16be' : 'utf-8';
}

/** The text in blocks of whole lines, each ending in \n. */
export async function* textBlocks(pieces: Pieces): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let rest = '';
  for await (const piece of pieces) {
    for (let at = 0; at < piece.length; at += PIECE_BYTES) {
      const bytes = piece.subarray(at, at + PIECE_BYTES);
      decoder ??= new TextDecoder(encodingOf(bytes));
      let text = decoder.decode(bytes, { stream: true });
      if (decoder.encoding === 'utf-8' && text.includes('\ufffd'))
        text = (decoder = new TextDecoder('windows-1252')).decode(bytes);
      // A last \r may be half of a line end.
      const end = Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r', text.length - 2)) + 1;
      if (end > 0 && (text.length > 1 || text !== '\r')) {
        yield tidy(rest + text.slice(0, end));
        rest = text.slice(end);
      } else if ((rest += text).length > LONGEST_LINE)
        throw new Error('a line is longer than 256 MB; put each row on a line of its own');
    }
  }
  if (rest !== '') yield `${tidy(rest).replace(/\n$/, '')}\n`;
}

function tidy(text: string): string {
  if (text.includes('\0')) throw new Error('it is not UTF-8 or UTF-16 text');
  const DOS_END_OF_FILE = '\x1a';
  return (text.endsWith(DOS_END_OF_FILE) ? text.slice(0, -1) : text).replace(/\r\n?/g, '\n').replaceAll('\ufeff', '');
}

export function decodeText(bytes: Uint8Array): string {
  if (bytes.length > 2 * LONGEST_LINE - PIECE_BYTES)
    throw new Error('it is too long to read as JSON; keep large arrays in .npy files');
  const encoding = encodingOf(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    // Digits are the same in every legacy code page.
    text = new TextDecoder(encoding === 'utf-8' ? 'windows-1252' : encoding).decode(bytes);
  }
  return tidy(text);
}

const BLOCK_VALUES = 2 ** 17;

/** A list of numbers that grows without copying. */
export class NumberList {
  length = 0;
  private readonly blocks: Float64Array[] = [];
  private block = new Float64Array(0);

  constructor(private readonly limit: number) {}

  push(value: number): void {
    const at = this.length++ % BLOCK_VALUES;
    if (at === 0) {
      if (this.length > this.limit) throw new Error(`it is past the limit of ${this.limit} entries`);
      this.blocks.push((this.block = new Float64Array(BLOCK_VALUES)));
    }
    this.block[at] = value;
  }

  toArray(): Float64Array {
    const whole = new Float64Array(this.length);
    this.blocks.forEach((block, k) => whole.set(block.subarray(0, this.length - k * BLOCK_VALUES), k * BLOCK_VALUES));
    return whole;
  }
}

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?$/i;

/** Undefined when the text is no number. NaN and infinities are numbers here; validation says where they may stand. */
export function parseNumber(text: string): number | undefined {
  if (DECIMAL.test(text)) return Number(/d/i.test(text) ? text.replace(/d/i, 'e') : text);
  if (text.includes('−')) return parseNumber(text.replaceAll('−', '-'));
  if (/^[+-]?inf(inity)?$/i.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  if (/^(true|false)$/i.test(text)) return Number(text.length === 4);
  return /^[+-]?nan$/i.test(text) ? NaN : undefined;
}
