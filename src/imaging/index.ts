export { deblur, type DeblurOptions } from './deblur.js';
export { denoise } from './denoise.js';
export { gaussianKernel } from './filters.js';
export { inpaint, type InpaintOptions } from './inpaint.js';
export { estimateNoise } from './noise.js';
export { psnr, totalVariation } from './picture.js';
export type { Choices, Job, JobOptions, MeasuredJobOptions, NoisyJobOptions, Picture, Range } from './picture.js';
export { tomography, type TomographyOptions } from './tomography.js';
