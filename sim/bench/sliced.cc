// Runs many copies of a core at full rate, one in each bit of a vector. sliced.py describes the
// arguments. A *plane* is one bit of a port in all copies, and a *round* is one word for each.
#include <algorithm>
#include <cstdint>
#include <cstring>
#include <vector>

namespace {

#if defined(__AVX512F__)
constexpr int BYTES = 64;
#elif defined(__AVX2__)
constexpr int BYTES = 32;
#else
constexpr int BYTES = 16;  // Where the processor has no vectors, the compiler makes do with pairs.
#endif
constexpr int64_t COPIES = 8 * BYTES;

using Bit = uint64_t;  // All zeros or all ones.
typedef uint64_t Vector __attribute__((vector_size(BYTES), may_alias));
typedef int8_t Bytes __attribute__((vector_size(BYTES)));

template <class T> inline T mux(T zero, T one, T select) { return zero ^ ((zero ^ one) & select); }

// A multiplexer whose select is the same in all copies.
inline Vector choose(Vector zero, Vector one, Vector select) {
#if defined(__AVX2__) && !defined(__AVX512F__)
    return (Vector)((Bytes)select < 0 ? (Bytes)one : (Bytes)zero);  // One instruction, not three.
#else
    return mux(zero, one, select);
#endif
}

#include "design.h"

// Zeroed and aligned memory for `count` of T.
template <class T> struct Buffer {
    explicit Buffer(size_t count) : bytes(count * sizeof(T) + 64) {}
    T *get() { return reinterpret_cast<T *>((uintptr_t(bytes.data()) + 63) & ~uintptr_t(63)); }
    std::vector<char> bytes;
};

template <int Shift> inline void swap_blocks(Vector &low, Vector &high) {
    const Vector moved = ((low >> Shift) ^ high) & ~0ull / ((1ull << Shift) + 1);
    low ^= moved << Shift;
    high ^= moved;
}

// Three of a transpose's six steps, on eight rows that fit the processor's registers.
template <int Step> inline void swap_eight(Vector *rows) {
    Vector r[8];
    for (int at = 0; at < 8; at++) r[at] = rows[at * Step];
    for (int at : {0, 1, 2, 3}) swap_blocks<4 * Step>(r[at], r[at + 4]);
    for (int at : {0, 1, 4, 5}) swap_blocks<2 * Step>(r[at], r[at + 2]);
    for (int at : {0, 2, 4, 6}) swap_blocks<Step>(r[at], r[at + 1]);
    for (int at = 0; at < 8; at++) rows[at * Step] = r[at];
}

// From a 64-bit number for each copy to 64 planes, or back.
void transpose(Vector *rows) {
    for (int at = 0; at < 8; at++) swap_eight<8>(rows + at);
    for (int at = 0; at < 8; at++) swap_eight<1>(rows + 8 * at);
}

// Lay `Layers` groups of eight bytes of each word, and then `Rest` more bytes, over one another.
template <int Size, int Layers, int Rest>
void gather(const char *__restrict source, int64_t words, uint64_t *__restrict numbers) {
    constexpr uint64_t mask = ~0ull / (~0ull >> (64 - 8 * Size)) * ((1ull << WIDTH) - 1);
    for (int64_t word = 0; word < words; word++, source += VALUES * Size) {
        uint64_t all = 0;
        for (int layer = 0; layer < Layers + (Rest > 0); layer++) {
            uint64_t group = 0;
            memcpy(&group, source + 8 * layer, layer < Layers ? 8 : Rest);
            all |= (group & mask) << layer * WIDTH;
        }
        numbers[word] = all;
    }
    std::fill(numbers + words, numbers + COPIES, 0);
}

// The planes of `words` words, each of VALUES numbers of `Size` bytes. Only WIDTH bits of a number
// count, so several groups of eight bytes go through one transpose.
template <int Size> void pack(const char *source, int64_t words, Vector *planes) {
    constexpr int layers = std::max(8 * Size / WIDTH, 1), each = 8 / Size, step = layers * each;
    constexpr int left = VALUES % step * Size;
    Vector rows[64];
    for (int first = 0; first < VALUES; first += step) {
        const bool whole = first + step <= VALUES;
        const auto load = whole ? gather<Size, layers, 0> : gather<Size, left / 8, left % 8>;
        load(source + first * Size, words, reinterpret_cast<uint64_t *>(rows));
        transpose(rows);
        for (int at = 0; at < std::min(step, VALUES - first); at++)
            for (int bit = 0, row = at % each * 8 * Size + at / each * WIDTH; bit < WIDTH; bit++)
                planes[(first + at) * WIDTH + bit] = rows[row + bit];
    }
}

// Some bits of the output's payload, and the array that gets them: `stride` bytes a beat.
struct Field {
    int64_t offset, width, is_signed, size, stride;
    char *target;
};

// One field of each copy, whose number has the field `shift` bits up.
template <class T>
void store(const uint64_t *__restrict numbers, int shift, Field field, int64_t beat, int64_t words) {
    const uint64_t mask = ~0ull >> (64 - field.width), sign = field.is_signed << (field.width - 1);
    const auto value = [=](uint64_t number) { return T(((number >> shift & mask) ^ sign) - sign); };
    T *__restrict target = reinterpret_cast<T *>(field.target + beat * field.stride);
    const int64_t step = OUTPUT_BEATS * field.stride / sizeof(T);
    if (step == 1)  // Apart, so that it is vectorized.
        for (int64_t at = 0; at < words; at++) target[at] = value(numbers[at]);
    else
        for (int64_t at = 0; at < words; at++) target[at * step] = value(numbers[at]);
}

// The fields, which ascend, of one beat of `words` copies. Neighbours share a transpose.
void unpack(const Vector *planes, const Field *fields, int64_t count, int64_t beat, int64_t words) {
    Vector rows[64];
    int64_t start = -64;
    for (const Field *field = fields; field < fields + count; field++) {
        if (field->offset + field->width > start + 64) {
            std::copy_n(planes + (start = field->offset), 64, rows);
            transpose(rows);
        }
        const int64_t size = field->size;
        const auto put = size == 1 ? store<uint8_t> : size == 4 ? store<uint32_t> : store<uint64_t>;
        put(reinterpret_cast<uint64_t *>(rows), field->offset - start, *field, beat, words);
    }
}

}  // namespace

extern "C" {

int64_t sliced_copies() { return COPIES; }

// Words `first` to `first + words` go through cores that have just been powered up. Returns
// whether all their outputs came within `clocks`.
int64_t sliced_run(const char *source, int64_t size, int64_t first, int64_t words, int64_t clocks,
                   const Field *fields, int64_t field_count) {
    Buffer<Registers> registers(2);
    Buffer<Rams> rams(1);
    Buffer<Vector> inputs((BEATS + 1) * BEAT_PLANES), outputs(OUTPUT_PLANES + 64);
    Vector *in = inputs.get(), *out = outputs.get();
    Registers *now = registers.get(), *next = now + 1;
    power_up(*now, *rams.get());
    const auto packer = size == 1 ? pack<1> : size == 2 ? pack<2> : size == 4 ? pack<4> : pack<8>;
    const int64_t end = first + words;
    int64_t sending = first, receiving = first, beat_in = BEATS, beat_out = 0;
    while (receiving < end && clocks--) {
        if (beat_in == BEATS) {  // After the last round, what is left in the planes pushes it out.
            if (sending < end)
                packer(source + sending * VALUES * size, std::min(COPIES, end - sending), in);
            sending += COPIES, beat_in = 0;
        }
        Bit handshake[2];
        clock(*now, *next, *rams.get(), in + beat_in * BEAT_PLANES, out, handshake);
        std::swap(now, next);
        beat_in += handshake[0] & 1;
        if (!handshake[1]) continue;
        unpack(out, fields, field_count, receiving * OUTPUT_BEATS + beat_out,
               std::min(COPIES, end - receiving));
        if (++beat_out == OUTPUT_BEATS) receiving += COPIES, beat_out = 0;
    }
    return receiving >= end;
}

}  // extern "C"
