/** Picks the codec for a stack that is read or written in parts. */
import { product } from '../base/vectors.js';
import { startsWith, truncated, type FileBytes, type OpenArray, type Origin } from './decoded.js';
import { describeNpy, NPY_MAGIC, npyLead } from './npy.js';
import { gathering, inPlace, type Scratch } from './paged.js';
import { tiffPages } from './tiff/read.js';
import { framedTiff } from './tiff/write.js';

export { openMember } from './formats.js';
export { openFolder } from './frames.js';
export { openHdf5 } from './hdf5/read.js';

/** NumPy's own limit on a header is far below this. */
const LEAD_BYTES = 2 ** 16;

/** Undefined for a file that is no plain stack of grey pages. Three columns may be colours. */
export async function openStack(
  file: FileBytes,
  member: string | undefined,
  scratch: () => Scratch,
): Promise<OpenArray | undefined> {
  const lead = file.subarray(0, LEAD_BYTES);
  if (/^(II[*+]\0|MM\0[*+])/.test(String.fromCharCode(...lead.subarray(0, 4)))) {
    const pages = await tiffPages(file, member);
    return pages && gathering(pages, scratch);
  }
  if (!startsWith(lead, NPY_MAGIC) || member !== undefined) return undefined;
  const { start, shape, type, isLittle, isFortran } = describeNpy(lead);
  if (
    shape.length !== 3 ||
    shape[2] === 3 ||
    isFortran ||
    !shape.every((length) => Number.isInteger(length) && length > 0)
  )
    return undefined;
  const needed = product(shape) * Number(type.slice(1));
  if (file.length - start < needed) throw truncated(`it has ${file.length - start} of ${needed} bytes of data`);
  return inPlace(file, start, shape, type, isLittle);
}

/** What stands before and after a volume's samples in a .npy or a TIFF. */
export function framingOf(
  name: string,
  shape: number[],
  origin?: Origin,
): { lead: Uint8Array; tail: Uint8Array; Samples: Float32ArrayConstructor | Float64ArrayConstructor } {
  if (/\.npy$/i.test(name)) return { lead: npyLead(shape, 8), tail: new Uint8Array(0), Samples: Float64Array };
  const [lead, tail] = framedTiff({ shape, origin }, { type: 'f4', channels: 1, stride: 1 });
  return { lead, tail, Samples: Float32Array };
}
