/** The two layouts in which scanners store projections: DataExchange, and NeXus's NXtomo. */
import type { DenseArray, OpenArray } from '../decoded.js';
import type { Entry, Hdf5File } from './file.js';

/** NXtomo's image keys. Other frames, such as those for alignment, are left out. */
const KEYS = { projection: 0, flat: 1, dark: 2 };

/** Reads an array, or opens it. */
export type Take<T> = (path: string, picked?: readonly number[]) => T;

const folderOf = (path: string): string => path.slice(0, path.lastIndexOf('/'));
const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

/** With no unit, angles that span no more than a turn in radians are taken to be in those. */
function degreesIn(file: Hdf5File, path: string, picked?: number[]): number[] {
  const [angles, unit] = [[...file.read(path, picked).data], file.attribute(path, 'units')];
  const span = angles.reduce((a, b) => Math.max(a, b)) - angles.reduce((a, b) => Math.min(a, b));
  const isRadians = unit ? /^rad/i.test(unit) : span <= 2 * Math.PI + 1e-6;
  return isRadians ? angles.map((angle) => (angle * 180) / Math.PI) : angles;
}

function fromExchange<T extends DenseArray | OpenArray>(file: Hdf5File, take: Take<T>): T | undefined {
  const shapeOf = (name: string): number[] | undefined =>
    file.entries.find(({ path }) => path === `/exchange/${name}`)?.shape;
  if (shapeOf('data')?.length !== 3 && !file.missingFileOf('/exchange/data')) return undefined;
  const order = file.attribute('/exchange/data', 'axes');
  if (order && !/^theta\w*:y:x$/.test(order)) return undefined;
  const frames = (name: string): T | undefined =>
    shapeOf(name)?.[0] || file.missingFileOf(`/exchange/${name}`) ? take(`/exchange/${name}`) : undefined;
  const angles = shapeOf('theta')?.[0] ? degreesIn(file, '/exchange/theta') : undefined;
  return {
    ...take('/exchange/data'),
    origin: { scan: { flat: frames('data_white'), dark: frames('data_dark'), angles } },
  };
}

/** The standard's own place for them; or, where a beamline names its motor, the axis that stands beside the frames. */
function anglesFor({ entries }: Hdf5File, frames: Entry): Entry | undefined {
  const entry = frames.path.split('/')[1];
  const lists = entries.filter(
    ({ path, shape }) => path.split('/')[1] === entry && String(shape) === String(frames.shape![0]),
  );
  const isBesideFrames = ({ path }: Entry): boolean =>
    entries.some((other) => folderOf(other.path) === folderOf(path) && String(other.shape) === String(frames.shape));
  return (
    lists.find(({ path }) => nameOf(path) === 'rotation_angle') ??
    lists.find((each) => /theta|angle|rot/i.test(nameOf(each.path)) && isBesideFrames(each))
  );
}

function fromNexus<T extends DenseArray | OpenArray>(file: Hdf5File, take: Take<T>): T | undefined {
  const places = file.entries
    .filter(({ path }) => nameOf(path) === 'image_key')
    .map(({ path }) => `${folderOf(path)}/data`);
  const found = file.entries.filter(({ path, shape }) => shape?.length === 3 && places.includes(path));
  const [frames, lost] = [found[0], places.findLast((path) => file.missingFileOf(path))];
  // Reading it says which file is missing.
  if (!frames) return lost === undefined ? undefined : take(lost);
  const keys = file.read(`${folderOf(frames.path)}/image_key`).data;
  if (keys.length !== frames.shape![0])
    throw new Error(
      `it has ${frames.shape![0]} frames, but ${keys.length} image keys; the scan may have been cut short`,
    );
  const [views, flats, darks] = Object.values(KEYS).map((key) => [...keys.keys()].filter((k) => keys[k] === key));
  if (views.length === 0) throw new Error('its image keys mark no frame as a projection');
  const [flat, dark] = [flats, darks].map((picked) => (picked.length > 0 ? take(frames.path, picked) : undefined));
  const angles = anglesFor(file, frames);
  const scans = new Set(found.map(({ path }) => path.split('/')[1]));
  return {
    ...take(frames.path, views),
    origin: {
      scan: { flat, dark, angles: angles && degreesIn(file, angles.path, views) },
      ...(scans.size > 1 && { notes: [`it holds ${scans.size} scans, of which ${frames.path} was read`] }),
    },
  };
}

/** The projections, with the rest under `origin.scan`. Undefined where the file has neither layout. */
export const scanIn = <T extends DenseArray | OpenArray>(file: Hdf5File, take: Take<T>): T | undefined =>
  fromExchange(file, take) ?? fromNexus(file, take);
