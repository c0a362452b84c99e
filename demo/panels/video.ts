/** Plays a video file or the camera beside its denoised frames. Frames that arrive while one is being restored are skipped. */
import { byId, enable, messageOf, placeOf, setStatus, valueOf } from '../ui/dom.js';
import { Cancelled, type SolverClient } from '../worker/client.js';

const STATUS = 'video-status';
/** The rate is that of the frames in this stretch, or of the last two. */
const RATE_MS = 2000;

export function setUpVideo(solver: SolverClient, prefersGpu: boolean): void {
  const [video, canvas] = [byId<HTMLVideoElement>('video-input'), byId<HTMLCanvasElement>('video-result')];
  const screen = canvas.getContext('bitmaprenderer')!;
  let playing: object | undefined;
  let release = (): void => {};

  function stop(): void {
    playing = undefined;
    solver.cancel();
    video.pause();
    release();
    enable(false, 'video-stop');
  }

  async function denoiseWhile(isCurrent: () => boolean): Promise<void> {
    const shownAt: number[] = [];
    while (isCurrent()) {
      const [backend, now] = [valueOf('video-backend'), performance.now()];
      const temporal = byId<HTMLInputElement>('video-temporal').checked;
      const input = await createImageBitmap(video);
      if (!isCurrent()) return input.close();
      const onGpu = backend === 'auto' ? prefersGpu : backend === 'webgpu';
      const request = { frame: input, strength: Number(valueOf('video-strength')), onGpu, temporal };
      const { frame, report } = await solver.run('denoiseFrame', request).finally(() => input.close());
      if (report.status !== 'unchecked') throw new Error(report.message);
      [canvas.width, canvas.height] = [frame.width, frame.height];
      screen.transferFromImageBitmap(frame);
      shownAt.push(performance.now());
      while (shownAt.length > 2 && shownAt[0] < now - RATE_MS) shownAt.shift();
      const rate = (1000 * (shownAt.length - 1)) / (shownAt.at(-1)! - shownAt[0]);
      if (rate)
        setStatus(
          STATUS,
          'busy',
          `${rate.toFixed(1)} frames a second at ${canvas.width} × ${canvas.height}, on ${placeOf(report)}.`,
        );
      await new Promise((resolve) => video.requestVideoFrameCallback(resolve));
    }
  }

  async function play(open: () => Promise<MediaStream | File>): Promise<void> {
    stop();
    const own = (playing = {});
    setStatus(STATUS, 'busy', 'Starting…');
    enable(true, 'video-stop');
    try {
      const source = await open();
      const url = source instanceof File ? URL.createObjectURL(source) : '';
      const close = (): void =>
        source instanceof File ? URL.revokeObjectURL(url) : source.getTracks().forEach((track) => track.stop());
      if (playing !== own) return close();
      release = close;
      Object.assign(video, source instanceof File ? { srcObject: null, src: url } : { srcObject: source });
      byId('video-pair').hidden = false;
      await video.play();
      await denoiseWhile(() => playing === own);
    } catch (error) {
      if (error instanceof Cancelled || playing !== own) return;
      stop();
      setStatus(STATUS, 'error', `The video could not be denoised: ${messageOf(error)}`);
    }
  }

  const picker = byId<HTMLInputElement>('video-file');
  picker.addEventListener('change', () => picker.files?.[0] && play(async () => picker.files![0]));
  byId('video-camera').addEventListener('click', () =>
    play(() => navigator.mediaDevices.getUserMedia({ video: true })),
  );
  byId('video-stop').addEventListener('click', () => {
    stop();
    setStatus(STATUS, 'cancelled', 'Stopped.');
  });
}
