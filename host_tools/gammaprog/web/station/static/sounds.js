// Each result's sound: its wave, and notes of a pitch in Hz and a length in seconds.

const SOUNDS = {
  pass: ["sine", [880, 0.1], [1320, 0.2]],
  simulated: ["sine", [660, 0.12]],
  fail: ["sawtooth", [160, 0.7]],
  again: ["square", [520, 0.08], [520, 0.08], [520, 0.08]],
};
const REST = 0.05;
let audio = null, freeAt = 0;

export function play(name) {
  audio ??= new AudioContext();
  audio.resume();
  if (freeAt > audio.currentTime + 2) return; // too late to mean anything
  const [type, ...notes] = SOUNDS[name], gain = new GainNode(audio, { gain: 0.25 });
  gain.connect(audio.destination);
  freeAt = Math.max(freeAt, audio.currentTime);
  for (const [frequency, seconds] of notes) {
    const tone = new OscillatorNode(audio, { type, frequency });
    tone.connect(gain);
    tone.start(freeAt);
    tone.stop(freeAt + seconds);
    freeAt += seconds + REST;
  }
}
