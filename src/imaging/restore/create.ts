import { checkChoice } from '../../base/messages.js';
import { deblurring, type RemoveBlurOptions } from './deblur.js';
import { denoising, type RemoveNoiseOptions } from './denoise.js';
import { inpainting, type FillHolesOptions } from './inpaint.js';
import type { RestoreOptions } from './options.js';
import type { Kind, Survey } from './recipe.js';
import { OpenRestorer, type Restorer } from './restorer.js';

interface OptionsOf {
  removeNoise: RemoveNoiseOptions;
  removeBlur: RemoveBlurOptions;
  fillHoles: FillHolesOptions;
}

const KINDS = { removeNoise: denoising, removeBlur: deblurring, fillHoles: inpainting };

/** A job that keeps its set-up, and what it found in the first frame, for the frames that follow. */
export function createRestorer<K extends keyof OptionsOf>(job: K, options?: OptionsOf[K]): Restorer {
  checkChoice(job, Object.keys(KINDS), 'job');
  return new OpenRestorer(KINDS[job] as unknown as Kind<RestoreOptions, Survey>, options ?? {});
}
