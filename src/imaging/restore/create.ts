import { checkChoice } from '../../base/messages.js';
import { deblurring, type RemoveBlurOptions } from './deblur.js';
import { denoising, type RemoveNoiseOptions } from './denoise.js';
import { inpainting, type FillHolesOptions } from './inpaint.js';
import type { Restoration, Survey } from './restoration.js';
import { OpenRestorer, type Restorer } from './restorer.js';

interface OptionsOf {
  removeNoise: RemoveNoiseOptions;
  removeBlur: RemoveBlurOptions;
  fillHoles: FillHolesOptions;
}

const JOBS = { removeNoise: denoising, removeBlur: deblurring, fillHoles: inpainting };

/** A job that keeps its set-up and its estimates from one frame to the next. */
export function createRestorer<K extends keyof OptionsOf>(job: K, options?: OptionsOf[K]): Restorer {
  checkChoice(job, Object.keys(JOBS), 'job');
  return new OpenRestorer(JOBS[job](options ?? {}) as unknown as Restoration<Survey>, options ?? {});
}
