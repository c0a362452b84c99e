// Between a texture's rows of bytes and f32 values. The mode is the bytes in a sample, plus 8 where blue comes first.

fn rowValues() -> i32 { return numbers.lists[0].x; }
fn rowWords() -> i32 { return numbers.lists[0].y; }
fn perWord() -> i32 { return 4 / i32(numbers.mode & 7u); }

fn reordered(values: vec4f) -> vec4f {
  return select(values, values.zyxw, numbers.mode > 8u);
}

fn unpack(i: i32) {
  let column = i % rowValues();
  let word = source[(i / rowValues()) * rowWords() + column / perWord()];
  var values = reordered(unpack4x8unorm(word));
  if (perWord() == 2) {
    values = unpack2x16float(word).xyxy;
  }
  output[i] = select(bitcast<u32>(values[column % perWord()]), word, perWord() == 1);
}

fn pack(i: i32) {
  let at = (i / rowWords()) * rowValues() + min(vec4i((i % rowWords()) * perWord()) + vec4i(0, 1, 2, 3), vec4i(rowValues() - 1));
  let values = bitcast<vec4f>(vec4u(source[at.x], source[at.y], source[at.z], source[at.w]));
  output[i] = select(select(pack4x8unorm(reordered(values)), pack2x16float(values.xy), perWord() == 2), source[at.x], perWord() == 1);
}
