// What published codecs expect to find around them. This function runs before the codec, and
// the one that it returns runs after.
(function (input) {
  const { bytes, port, time } = JSON.parse(input);
  const { stringify } = JSON;
  const quiet = () => {};
  globalThis.console = { log: quiet, info: quiet, warn: quiet, error: quiet, debug: quiet };
  globalThis.module = { exports: (globalThis.exports = {}) };

  // The clock stands at the message's time, so that a replay gives the same result.
  globalThis.Date = new Proxy(Date, {
    construct: (real, given, target) =>
      Reflect.construct(real, given.length ? given : [time], target),
  });
  Date.now = () => time;

  const codes = (text) => Array.from(text, (letter) => letter.charCodeAt(0));
  class Buffer extends Uint8Array {
    static from(source, encoding) {
      if (typeof source !== "string") return new Buffer(source);
      if (encoding === "hex") {
        return new Buffer((source.match(/../g) || []).map((pair) => parseInt(pair, 16)));
      }
      if (encoding === "base64") return new Buffer(codes(atob(source)));
      const narrow = ["ascii", "latin1", "binary"].includes(encoding);
      return new Buffer(codes(narrow ? source : unescape(encodeURIComponent(source))));
    }
    static alloc(size, fill = 0) {
      return new Buffer(size).fill(fill);
    }
    static concat(parts) {
      return new Buffer(parts.flatMap((part) => Array.from(part)));
    }
    static isBuffer(thing) {
      return thing instanceof Buffer;
    }
    toString(encoding = "utf8", start, end) {
      const part = Array.from(this.subarray(start, end));
      if (encoding === "hex") return part.map((b) => b.toString(16).padStart(2, "0")).join("");
      const text = String.fromCharCode(...part);
      if (encoding === "base64") return btoa(text);
      try {
        return /^utf-?8$/i.test(encoding) ? decodeURIComponent(escape(text)) : text;
      } catch {
        return text;
      }
    }
    toJSON() {
      return { type: "Buffer", data: Array.from(this) };
    }
  }
  const reader = (name, read) => {
    Buffer.prototype["read" + name] = Buffer.prototype["read" + name.replace("UI", "Ui")] = read;
  };
  const getters = {
    UInt8: "Uint8", Int8: "Int8", UInt16: "Uint16", Int16: "Int16", UInt32: "Uint32",
    Int32: "Int32", BigUInt64: "BigUint64", BigInt64: "BigInt64", Float: "Float32",
    Double: "Float64",
  };
  for (const order of ["BE", "LE"]) {
    for (const [name, getter] of Object.entries(getters)) {
      reader(name.endsWith("t8") ? name : name + order, function (at = 0) {
        const view = new DataView(this.buffer, this.byteOffset, this.length);
        return view["get" + getter](at, order === "LE");
      });
    }
    reader("UInt" + order, function (at, size) {
      if (at + size > this.length) throw new RangeError("out of bound");
      const part = Array.from(this.subarray(at, at + size));
      return (order === "LE" ? part.reverse() : part).reduce((sum, byte) => sum * 256 + byte, 0);
    });
    reader("Int" + order, function (at, size) {
      const whole = this["readUInt" + order](at, size);
      return whole < 2 ** (8 * size - 1) ? whole : whole - 2 ** (8 * size);
    });
  }
  globalThis.Buffer = Buffer;

  function entry(name) {
    // By eval, since a top-level const is no property of globalThis.
    const global = (word) => (0, eval)(`typeof ${word} === "undefined" ? undefined : ${word}`);
    if (typeof global(name) === "function") return global(name);
    const homes = [module.exports, exports, module.exports?.driver, global("driver")];
    const home = homes.find((one) => typeof one?.[name] === "function");
    return home && home[name].bind(home);
  }

  function decode() {
    let run;
    if ((run = entry("decodeUplink"))) {
      const result = run({ bytes, fPort: port, recvTime: new Date(), variables: {} }) ?? {};
      const wrapped = ["data", "errors", "warnings"].some((key) => key in Object(result));
      return wrapped ? result : { data: result };
    }
    if ((run = entry("Decoder"))) return { data: run(bytes, port) };
    if ((run = entry("Decode"))) return { data: run(port, bytes, {}) };
    return { errors: ["it has no function decodeUplink, Decoder or Decode"] };
  }

  const words = (list) => [].concat(list || []).map((item) => String(item?.message ?? item));
  const plain = (_key, value) => (typeof value === "bigint" ? String(value) : value);

  return function () {
    const result = decode();
    const [errors, warnings] = [words(result.errors), words(result.warnings)];
    const data = stringify(result.data, plain) ?? "null";
    let normalized = null;
    try {
      const normal = errors.length ? null : entry("normalizeUplink")?.({ data: result.data });
      warnings.push(...words(normal?.errors));
      if (normal && !words(normal.errors).length) normalized = normal.data;
    } catch (error) {
      warnings.push(`normalizeUplink: ${error}`);
    }
    return `{"data":${data},${stringify({ errors, warnings, normalized }, plain).slice(1)}`;
  };
});
