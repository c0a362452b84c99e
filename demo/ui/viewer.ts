/** The result's frame: a wipe between input and result, and a zoom to actual pixels. */
import { byId, valueOf } from './dom.js';

export function setUpViewer(): () => void {
  const [viewer, result] = [byId('viewer'), byId<HTMLCanvasElement>('result')];
  const zoom = byId<HTMLInputElement>('zoom');

  function update(): void {
    byId('pictures').classList.toggle('zoomed', zoom.checked);
    viewer.style.setProperty('--actual-width', `${result.width / devicePixelRatio}px`);
    // The edge stays put in the frame while the picture scrolls under it.
    const edge = viewer.scrollLeft + (Math.min(viewer.clientWidth, result.clientWidth) * Number(valueOf('wipe'))) / 100;
    byId('before').style.clipPath = `inset(0 calc(100% - ${edge}px) 0 0)`;
  }

  zoom.addEventListener('change', () => {
    update();
    viewer.scrollTo((viewer.scrollWidth - viewer.clientWidth) / 2, (viewer.scrollHeight - viewer.clientHeight) / 2);
  });
  viewer.addEventListener('pointermove', ({ buttons, pointerType, movementX, movementY }) => {
    if (buttons === 1 && pointerType === 'mouse') viewer.scrollBy(-movementX, -movementY);
  });
  byId('wipe').addEventListener('input', update);
  viewer.addEventListener('scroll', update);
  addEventListener('resize', update);
  return update;
}
