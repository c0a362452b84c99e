/** The picture, the job and the damage: everything that decides which problem is solved. */
import { byId, valueOf } from '../ui/dom.js';
import { MaskPainter } from '../ui/mask.js';
import { builtInPicture } from '../ui/pictures.js';
import type { JobName, Picture, Scene } from '../worker/scene.js';

const isChecked = (id: string): boolean => byId<HTMLInputElement>(id).checked;

export class SceneControls {
  onChange: () => void = () => {};
  private version = 0;
  private picture!: Picture;
  private own?: Picture;
  private readonly mask = new MaskPainter(
    byId('mask'),
    () => Number(valueOf('brush')),
    () => this.changed(),
  );
  private readonly chooser = byId<HTMLSelectElement>('picture');
  private readonly simulate = byId<HTMLInputElement>('simulate');

  constructor() {
    const on = (id: string, event: string, action?: () => void): void =>
      byId(id).addEventListener(event, () => {
        action?.();
        this.changed();
      });
    on('picture', 'change', () => this.choose(this.chooser.value));
    on('job', 'change', () => {
      // Each job opens on the built-in picture that shows it best.
      if (this.chooser.value !== 'own')
        this.choose({ tomography: 'phantom', deblur: 'chart' }[this.job as string] ?? 'harbour');
    });
    for (const id of ['simulate', 'noise', 'noise-kind', 'blur', 'views', 'is-sinogram', 'scan']) on(id, 'change');
    on('scatter', 'click', () => this.mask.scatter());
    on('clear-mask', 'click', () => this.mask.reset());
    this.choose('harbour');
    this.showRelevant();
  }

  get job(): JobName {
    return document.querySelector<HTMLInputElement>('[name=job]:checked')!.value as JobName;
  }

  useOwn(picture: Picture, name: string): void {
    this.own = picture;
    Object.assign(this.chooser.options[this.chooser.length - 1], { hidden: false, textContent: name });
    this.choose('own');
    this.changed();
  }

  scene(job: JobName = this.job): Scene {
    const [noise, blur, views] = ['noise', 'blur', 'views'].map((id) => Number(valueOf(id)));
    const mask = job === 'inpaint' ? this.mask.read() : undefined;
    return {
      key: `${job} ${this.version}`,
      job,
      picture: this.picture,
      simulate: this.simulate.checked,
      noise,
      noiseKind: valueOf('noise-kind') as Scene['noiseKind'],
      blur,
      views,
      mask,
      scan: isChecked('is-sinogram')
        ? {
            transposed: isChecked('transposed'),
            fullTurn: isChecked('fullTurn'),
            transmission: isChecked('transmission'),
          }
        : undefined,
    };
  }

  private choose(name: string): void {
    this.chooser.value = name;
    this.simulate.checked = name !== 'own';
    byId<HTMLInputElement>('is-sinogram').checked = name === 'own' && this.job === 'tomography';
    this.picture = name === 'own' ? this.own! : builtInPicture(name);
    this.mask.reset(this.picture.shape[1], this.picture.shape[0]);
    if (name !== 'own') this.mask.scratch();
  }

  private showRelevant(): void {
    for (const element of document.querySelectorAll<HTMLElement>('[data-jobs]'))
      element.hidden = !element.dataset.jobs!.includes(this.job);
    byId('scan').hidden = this.job !== 'tomography' || !isChecked('is-sinogram');
    byId<HTMLInputElement>('views').disabled = isChecked('is-sinogram');
    for (const id of ['noise', 'noise-kind']) byId<HTMLInputElement>(id).disabled = !this.simulate.checked;
  }

  private changed(): void {
    this.version++;
    this.showRelevant();
    this.onChange();
  }
}
