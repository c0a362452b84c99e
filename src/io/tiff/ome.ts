/** OME's XML, which says to which series and plane each page belongs, and in which file it lies. */
import { product } from '../../base/vectors.js';

export interface Series {
  /** The directory of each plane, in row-major order. */
  pages: number[];
  lengths: [axis: string, length: number][];
  /** Every plane that the XML describes is in this file. */
  isWhole: boolean;
}

export const isOme = (description: string): boolean => /<(\w+:)?OME\b/.test(description);

const attribute = (tag: string, name: string): string | undefined =>
  new RegExp(`\\s${name}\\s*=\\s*["']([^"']*)`).exec(tag)?.[1];

/** The text from each opening tag of this name up to the next. Splitting takes time in step with the text, whatever it holds. */
const stretchesOf = (xml: string, name: string): string[] =>
  xml.split(new RegExp(`(?=<(?:\\w{1,32}:)?${name}[\\s/>])`)).slice(1);
const openingOf = (stretch: string): string => stretch.split('>', 1)[0];

/** Planes that fill no whole grid have one axis, along which they are kept apart. */
function arranged(planes: Map<number, number>, lengths: Series['lengths']): Series {
  const [places, sizes] = [[...planes.keys()].sort((a, b) => a - b), lengths.map(([, length]) => length)];
  const present = lengths.map(([axis], k): [string, number] => [
    axis,
    new Set(places.map((place) => Math.floor(place / product(sizes.slice(k + 1))) % sizes[k])).size,
  ]);
  return {
    pages: places.map((place) => planes.get(place)!),
    lengths: product(present.map(([, length]) => length)) === places.length ? present : [['T', places.length]],
    isWhole: places.length === product(sizes),
  };
}

/** Those that have planes among the file's `count` directories. A page has `samples` of the channels. */
export function seriesOf(xml: string, count: number, samples: number): Series[] {
  const uuidIn = (stretch: string): string | undefined => /UUID\b[^<>]{0,4096}>\s*([^<\s]+)/.exec(stretch)?.[1];
  const own =
    attribute(openingOf(stretchesOf(xml, 'OME')[0] ?? ''), 'UUID') ?? stretchesOf(xml, 'TiffData').map(uuidIn)[0];
  let used = 0;
  return stretchesOf(xml, 'Pixels').flatMap((pixels) => {
    const [opening, planes] = [openingOf(pixels), new Map<number, number>()];
    const order = [...(/^XY([ZCT]{3})$/.exec(attribute(opening, 'DimensionOrder') ?? '')?.[1] ?? 'CZT')].reverse();
    const lengths = order.map((axis): [string, number] => [
      axis,
      Math.ceil(Number(attribute(opening, `Size${axis}`) ?? 1) / (axis === 'C' ? samples : 1)),
    ]);
    const [entries, size] = [stretchesOf(pixels, 'TiffData'), product(lengths.map(([, length]) => length))];
    for (const entry of entries.length > 0 ? entries : [`<TiffData IFD="${used}" PlaneCount="${size}"`]) {
      if ((uuidIn(entry) ?? own) !== own) continue;
      const numberOf = (name: string, usual: number): number => Number(attribute(openingOf(entry), name) ?? usual);
      const place = lengths.reduce((sum, [axis, length]) => sum * length + numberOf(`First${axis}`, 0), 0);
      const [first, run] = [numberOf('IFD', 0), numberOf('PlaneCount', numberOf('IFD', -1) < 0 ? count : 1)];
      for (let k = 0; k < run && first >= 0 && first + k < count && place + k < size && used < count; k++, used++)
        planes.set(place + k, Math.floor(first) + k);
    }
    return planes.size > 0 ? [arranged(planes, lengths)] : [];
  });
}

/** Whether every series that it describes is among these. */
export const describesOnly = (xml: string, series: Series[]): boolean =>
  series.every(({ isWhole }) => isWhole) && stretchesOf(xml, 'Pixels').length === series.length;

/** For a file of its own, which holds one series after another, each of `planes` pages. It then links to no other file. */
export function inOneFile(xml: string, planes: number): string {
  let series = 0;
  const withPages = (pixels: string): string => {
    const [head, ...entries] = pixels.split(/(?=<(?:\w{1,32}:)?TiffData[\s/>])/);
    const [first, last] = [series++ * planes, entries.at(-1)];
    if (last === undefined) return head;
    const name = /[\w:]+/.exec(last)![0];
    const closing = openingOf(last).endsWith('/') ? '/>' : `</${name}>`;
    return `${head}<${name} IFD="${first}" PlaneCount="${planes}"/>${last.slice(last.indexOf(closing) + closing.length)}`;
  };
  const stretches = stretchesOf(xml, 'Pixels');
  const start = xml.slice(0, xml.length - stretches.join('').length);
  return (start + stretches.map(withPages).join('')).replace(/BigEndian="true"/g, 'BigEndian="false"');
}
