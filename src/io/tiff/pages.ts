/** Chooses which of a file's pages to read, and in what order. */
import { product } from '../../base/vectors.js';
import { truncated } from '../decoded.js';
import { describePage } from './blocks.js';
import type { Directory } from './directory.js';
import { describesOnly, isOme, seriesOf, type Series } from './ome.js';
import { isImageJ, shapedOf, stackOf, stackOfSeries, type Stack } from './stack.js';

/** The bits of the tag that mark a page as a reduced copy or a mask. */
const SECONDARY = 0b101;

export interface Selection {
  pages: Directory[];
  /** The file's own, where it describes just these pages. */
  description: string;
  /** Where the choice of pages has settled it. */
  stack?: Stack;
}

function summaryOf(page: Directory): string {
  const { depth, height, width, stride, bits, kind } = describePage(page);
  return `${depth > 1 ? `${depth} × ` : ''}${height} × ${width} with ${stride} ${kind}${bits} sample(s)`;
}

/** Of several, the one that says most. */
function descriptionOf(page: Directory): string {
  const texts = page.texts('description');
  return texts.find(isOme) ?? texts.find(isImageJ) ?? texts[0] ?? '';
}

/** tifffile starts each array that is added to a file with a description. Single pictures added one by one are a stack. */
function addedArrays(directories: Directory[], main: number[]): Series[] {
  const descriptions = main.map((index) => descriptionOf(directories[index]));
  const starts = [...main.keys()].filter((k) => shapedOf(descriptions[k]));
  if (starts[0] !== 0 || starts.length === 1 || starts.length === main.length) return [];
  return starts.map((start, k) => {
    const [pages, { height, width, stride }] = [
      main.slice(start, starts[k + 1]),
      describePage(directories[main[start]]),
    ];
    const { shape, axes } = stackOf(
      descriptions[start],
      pages.length,
      stride > 1 ? [height, width, stride] : [height, width],
    );
    return { pages, lengths: shape.map((length, axis) => [axes[axis], length]), isWhole: true };
  });
}

function chooseSeries(all: Series[], directories: Directory[], member: string | undefined): Series[] {
  if (member !== undefined) {
    const chosen = all[Number(/^series(\d+)$/.exec(member)?.[1]) - 1];
    if (chosen) return [chosen];
    throw new Error(
      `it has pages 1 to ${directories.length}${all.length > 1 ? ` and series1 to series${all.length}` : ''}, but no "${member}"`,
    );
  }
  const outline = ({ lengths, pages }: Series): string =>
    [
      ...lengths.filter(([, length]) => length > 1).map(([axis, length]) => `${length} (${axis})`),
      summaryOf(directories[pages[0]]),
    ].join(' × ');
  const odd = all.findIndex((series) => outline(series) !== outline(all[0]));
  if (odd < 0) return all;
  throw new Error(
    `its ${all.length} series differ: the first is ${outline(all[0])}, and number ${odd + 1} is ${outline(all[odd])}; choose one, as in FILE#series1`,
  );
}

function checkAlike(pages: Directory[]): Directory[] {
  const odd = pages.findIndex((page) => summaryOf(page) !== summaryOf(pages[0]));
  if (odd < 0) return pages;
  throw new Error(
    `its pages differ: page 1 is ${summaryOf(pages[0])}, and page ${odd + 1} is ${summaryOf(pages[odd])}; choose one, as in FILE#1`,
  );
}

/** `member` picks a page, counting from 1, or a series, as in `series2`. */
export function selectPages(directories: Directory[], member: string | undefined, notes: string[]): Selection {
  if (directories.length === 0) throw truncated('it has no image');
  if (directories[Number(member) - 1]) return { pages: [directories[Number(member) - 1]], description: '' };
  const primary = [...directories.keys()].filter((index) => !(directories[index].value('kind', 0) & SECONDARY));
  const main = primary.length > 0 ? primary : [0];
  if (main.length < directories.length)
    notes.push(`${directories.length - main.length} thumbnail or mask page(s) were left out`);
  const description = descriptionOf(directories[main[0]]);
  const all = isOme(description)
    ? seriesOf(description, directories.length, directories[main[0]].value('samples', 1))
    : addedArrays(directories, main);
  const series = chooseSeries(all, directories, member);
  const pages = checkAlike(
    (series.length > 0 ? series.flatMap((each) => each.pages) : main).map((index) => directories[index]),
  );
  if (series.length === 0 && !isOme(description)) return { pages, description };

  if (series.length > 1)
    notes.push(`its ${series.length} series lie along the first axis, and are kept apart; FILE#series1 reads one`);
  if (member === undefined && pages.length < main.length)
    notes.push(`${main.length - pages.length} page(s) that belong to no series were left out`);
  const isKept = series.length > 0 && isOme(description) && describesOnly(description, series);
  if (!isKept && isOme(description) && member === undefined)
    notes.push(
      'its OME description covers planes that are not in this file; only those that are here were read, and a result will not carry it',
    );
  const stack = series.length > 0 ? stackOfSeries(series) : { shape: [pages.length], axes: 'T' };
  return { pages, description: isKept ? description : '', stack: product(stack.shape) > 1 ? stack : undefined };
}
