/** The files of a folder as one array: a DICOM series, or a scan with a file for each angle. */
import { messageOf, ProblemError } from '../base/errors.js';
import { showShape } from '../base/messages.js';
import type { DenseArray, OpenArray } from './decoded.js';
import { dicomSlices, isDicom, stackedSlices, type DicomSlice } from './dicom.js';
import { decodeArray } from './formats.js';
import { gathering, readWhole, type Pages, type Scratch } from './paged.js';
import { sampleOf } from './pixels.js';

export interface NamedFile {
  name: string;
  read(): Promise<Uint8Array>;
}

const FRAME_FILE = /\.(tiff?|png|jpe?g|npy)$/i;
/** What scanners call the frames with no object, and those with no beam. */
const ROLES = { flat: /flat|white|bright|open|^(ob|io|ff|ref)(?![a-z])/i, dark: /dark|^(di|dc|df)(?![a-z])/i };

const baseName = ({ name }: NamedFile): string => name.replace(/^.*[/\\]/, '');
const familyOf = (file: NamedFile): string => baseName(file).replace(/[\d.]*\d/g, '#');

/** Frame 2 comes before frame 10. */
const inNaturalOrder = (files: readonly NamedFile[]): NamedFile[] =>
  files.toSorted((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));

/** Whole numbers are scaled to their file's white, so all are put in the unit of `like`. */
async function pagesOf(files: NamedFile[], like?: Pages): Promise<Pages> {
  const decoded = async (file: NamedFile): Promise<DenseArray> =>
    decodeArray(await file.read(), file.name, { holes: true });
  const first = await decoded(files[0]);
  const [{ shape }, { unit }] = [first, sampleOf(like ?? first, 'float')];
  if (shape.length !== 2)
    throw new ProblemError(files[0].name, `is ${showShape(shape)}, but a frame must be one grey picture`);
  const page = async (k: number): Promise<DenseArray['data']> => {
    const frame = await decoded(files[k]);
    if (String(frame.shape) !== String(shape))
      throw new ProblemError(
        files[k].name,
        `is ${showShape(frame.shape)}, but ${files[0].name} is ${showShape(shape)}`,
      );
    const gain = sampleOf(frame, 'float').unit / unit;
    return gain === 1 ? frame.data : frame.data.map((value) => gain * value);
  };
  const { depth, origin } = like ?? first;
  return { shape: [files.length, ...shape], depth, origin: { sample: origin?.sample }, page };
}

/** The name after which evenly numbered frames skip some. */
function gapIn(views: NamedFile[]): string | undefined {
  const numbers = views.map((file) => Number(/(\d+)\D*$/.exec(baseName(file).replace(/\.\w+$/, ''))?.[1]));
  const steps = numbers.slice(1).map((number, k) => number - numbers[k]);
  const usual = steps.toSorted((a, b) => a - b)[steps.length >> 1];
  const skips = steps.filter((step) => step !== usual);
  const isGap =
    usual > 0 && skips.length > 0 && skips.length < steps.length / 10 && skips.every((step) => step > usual);
  return isGap ? baseName(views[steps.indexOf(skips[0])]) : undefined;
}

type Take<T> = (pages: Pages) => T | Promise<T>;

async function scanOf<T extends DenseArray | OpenArray>(files: NamedFile[], take: Take<T>): Promise<T> {
  // A sample's own name may hold such a word, and its frames are then the most numerous.
  const sizes = new Map<string, number>();
  for (const family of files.map(familyOf)) sizes.set(family, (sizes.get(family) ?? 0) + 1);
  const isRole = (file: NamedFile): boolean => Object.values(ROLES).some((role) => role.test(baseName(file)));
  const [largest] = files.every(isRole) ? [...sizes].reduce((a, b) => (b[1] > a[1] ? b : a)) : [];
  const [flats, darks] = Object.values(ROLES).map((role) =>
    files.filter((file) => familyOf(file) !== largest && role.test(baseName(file))),
  );
  const views = files.filter((file) => !flats.includes(file) && !darks.includes(file));
  const families = [...new Set(views.map(familyOf))];
  if (families.length > 1)
    throw new Error(
      `its pictures have ${families.length} kinds of name (${families.slice(0, 5).join(', ')}); name the projections themselves, with --projections`,
    );
  const projections = await pagesOf(views);
  const [flat, dark] = await Promise.all(
    [flats, darks].map(async (own) => (own.length > 0 ? take(await pagesOf(own, projections)) : undefined)),
  );
  const notes = Object.entries({ flat: flats, dark: darks }).flatMap(([role, own]) =>
    own.length > 0
      ? [`${baseName(own[0])}${own.length > 1 ? ` and ${own.length - 1} more were` : ' was'} taken as ${role}`]
      : [],
  );
  return {
    ...(await take(projections)),
    origin: { ...projections.origin, notes, scan: { flat, dark, gap: gapIn(views) } },
  };
}

/** Undefined where there is no DICOM picture. Such files often have no extension. */
async function seriesOf(files: NamedFile[]): Promise<DenseArray | undefined> {
  const slices: DicomSlice[] = [];
  for (const { name, read } of files) {
    const bytes = await read();
    const own =
      isDicom(bytes) &&
      (await dicomSlices(bytes).catch((error: unknown) => Promise.reject(new ProblemError(name, messageOf(error)))));
    if (own) slices.push(...own);
  }
  return slices.length > 0 ? stackedSlices(slices) : undefined;
}

/** Hidden files and logs are passed over. A scan has `origin.scan`. Errors name the folder, or the file at fault. */
async function folderOf<T extends DenseArray | OpenArray>(
  given: readonly NamedFile[],
  name: string,
  take: Take<T>,
): Promise<T | DenseArray> {
  const files = inNaturalOrder(given.filter((file) => !baseName(file).startsWith('.')));
  const frames = files.filter((file) => FRAME_FILE.test(file.name));
  try {
    const series = await seriesOf(files.filter((file) => /\.(dcm|dicom|ima|\d+)$|^[^.]+$/i.test(baseName(file))));
    if (!series && frames.length === 0)
      throw new Error('it holds no DICOM slices, and no .tif, .png, .jpg or .npy frames');
    return series ?? (await scanOf(frames, take));
  } catch (error) {
    throw error instanceof ProblemError ? error : new ProblemError(name, messageOf(error));
  }
}

export const decodeFolder = (files: readonly NamedFile[], name: string): Promise<DenseArray> =>
  folderOf(files, name, readWhole);

/** A scan's frames stay in their files. */
export const openFolder = (
  files: readonly NamedFile[],
  name: string,
  scratch: () => Scratch,
): Promise<DenseArray | OpenArray> => folderOf(files, name, (pages) => gathering(pages, scratch));
