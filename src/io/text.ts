/** The one place where bytes become text, and text becomes numbers. */

export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  // Without a byte-order mark, UTF-16 shows as a zero byte beside the first ASCII letter.
  const little = (first === 0xff && second === 0xfe) || (first > 0 && second === 0);
  const big = (first === 0xfe && second === 0xff) || (first === 0 && second > 0);
  const encoding = little ? 'utf-16le' : big ? 'utf-16be' : 'utf-8';
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    // Digits are the same in every legacy code page.
    text = new TextDecoder(little || big ? encoding : 'windows-1252').decode(bytes);
  }
  if (text.includes('\0')) throw new Error('it is not UTF-8 or UTF-16 text');
  const DOS_END_OF_FILE = '\x1a';
  return (text.endsWith(DOS_END_OF_FILE) ? text.slice(0, -1) : text).replace(/\r\n?/g, '\n').replaceAll('\ufeff', '');
}

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?$/i;

/** Undefined when the text is no number. NaN and infinities are numbers here; validation says where they may stand. */
export function parseNumber(text: string): number | undefined {
  if (DECIMAL.test(text)) return Number(/d/i.test(text) ? text.replace(/d/i, 'e') : text);
  if (text.includes('−')) return parseNumber(text.replaceAll('−', '-'));
  if (/^[+-]?inf(inity)?$/i.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  if (/^(true|false)$/i.test(text)) return Number(text.length === 4);
  return /^[+-]?nan$/i.test(text) ? NaN : undefined;
}
