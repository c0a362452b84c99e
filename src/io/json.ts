import { messageOf } from '../base/errors.js';
import { decodeText } from './text.js';

const NAN = '\0NaN';
// Strings come first, so that nothing inside one is touched.
const COMMENTS = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"|(?:\/\/|#)[^\n]*|\/\*[^]*?\*\//g;
const EXTRAS = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"|Infinity|NaN|,(?=\s*[\]}])/g;
const REPLACEMENTS: Record<string, string> = { Infinity: '1e999', NaN: JSON.stringify(NAN), ',': ' ' };

/** JSON, plus what editors and Python add to it: comments, trailing commas, Infinity and NaN. */
export function decodeJson(bytes: Uint8Array): unknown {
  const text = decodeText(bytes)
    .replace(COMMENTS, (token) => (token.startsWith('"') ? token : token.replace(/[^\n]/g, ' ')))
    .replace(EXTRAS, (token) => REPLACEMENTS[token] ?? token);
  if (text.trim() === '') throw new Error('the file is empty');
  try {
    return JSON.parse(text, text.includes(REPLACEMENTS.NaN) ? (_, value) => (value === NAN ? NaN : value) : undefined);
  } catch (error) {
    const cause = messageOf(error).replace(/\s+/g, ' ');
    const position = Number(/position (\d+)/.exec(cause)?.[1]);
    const ended = cause.includes('end of JSON') || position >= text.trimEnd().length;
    const line = position >= 0 ? ` on line ${text.slice(0, position).split('\n').length}` : '';
    const detail = cause.replace(/ (in|after) JSON at position.*/, '');
    throw new Error(ended ? 'the JSON is truncated' : `invalid JSON${line}: ${detail}`, { cause: error });
  }
}
