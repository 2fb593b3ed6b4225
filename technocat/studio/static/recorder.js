/** A button that records from the microphone, as it is and with nothing evened out, until it is pressed again. */
export function recordWith(button, upload) {
  let recorder = null;
  button.onclick = async () => {
    if (recorder) return recorder.stop();
    const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
    const stream = await navigator.mediaDevices.getUserMedia({ audio }).catch(() => {
      throw new Error("The browser has no microphone, or may not use it.");
    });
    const chunks = [];
    recorder = new MediaRecorder(stream, { audioBitsPerSecond: 256000 });
    recorder.ondataavailable = ({ data }) => chunks.push(data);
    recorder.onstop = () => {
      for (const track of stream.getTracks()) track.stop();
      const ending = recorder.mimeType.match(/audio\/(\w+)/)?.[1] ?? "webm";
      recorder = null;
      Object.assign(button, { textContent: "Record", ariaPressed: false });
      upload(new File(chunks, `microphone.${ending}`));
    };
    recorder.start();
    Object.assign(button, { textContent: "Stop", ariaPressed: true });
  };
}
