/* ---- Frames: what one UDP datagram between two nodes holds. -------------------------------- */

#define HEADER_BYTES 24
#define TAG_BYTES 8
#define LONGEST_BODY (STREAMCODE_LONGEST_FRAME - HEADER_BYTES)
#define LEAST_GAP 8
#define MOST_GAPS 255
#define TIME_LIMIT ((int64_t)1 << 40)
#define YOUNG_MS 60000

typedef enum { PACKET, MESSAGE, SPARE, MARK, REPORT } FrameKind;
enum { KIND_BITS = 7, WHOLE = 8, YOUNG = 16, LONGER = 32, GAPS = 64 };

typedef struct {
    unsigned kind, flags;
    int64_t sent; /* in milliseconds */
    uint16_t stream, counter, detail;
    uint32_t position;
    const uint8_t *body;
    size_t length;
} Frame;

typedef struct {
    const Hop *hop;
    Hash keyed;
    uint8_t datagram[STREAMCODE_LONGEST_FRAME]; /* that was packed, or the body that was unpacked */
} Framer;

static Time earlier(Time a, Time b)
{
    return a < b ? a : b;
}

static Time later(Time a, Time b)
{
    return a > b ? a : b;
}

static uint64_t get_number(const uint8_t *bytes, size_t length)
{
    uint64_t number = 0;
    while (length--)
        number = number << 8 | *bytes++;
    return number;
}

static void put_number(uint8_t *bytes, size_t length, uint64_t number)
{
    for (; length--; number >>= 8)
        bytes[length] = (uint8_t)number;
}

static void set_up_framer(Framer *framer, const Hop *hop, const streamcode_node_options *options)
{
    uint8_t key[32];

    framer->hop = hop;
    begin_hash(&framer->keyed, sizeof key, NULL, 0);
    add_to_hash(&framer->keyed, hop->digest, sizeof hop->digest);
    add_to_hash(&framer->keyed, options->key, options->key ? options->key_length : 0);
    end_hash(&framer->keyed, key, sizeof key);
    begin_hash(&framer->keyed, TAG_BYTES, key, sizeof key);
}

static void make_tag(const Framer *framer, const uint8_t *datagram, size_t length, uint8_t *tag)
{
    Hash hash = framer->keyed;

    add_to_hash(&hash, datagram + TAG_BYTES, length - TAG_BYTES);
    end_hash(&hash, tag, TAG_BYTES);
}

/* The start of the first long run of zeros from `at` on, with its `end`. The last byte is not 0. */
static size_t next_gap(const uint8_t *bytes, size_t at, size_t length, size_t *end)
{
    const uint8_t *zero;

    while ((zero = memchr(bytes + at, 0, length - at))) {
        for (at = (size_t)(zero - bytes); !bytes[at];)
            at++;
        if (bytes + at - zero >= LEAST_GAP) {
            *end = at;
            return (size_t)(zero - bytes);
        }
    }
    return *end = length;
}

/* Writes the bytes without their zeros, and returns how many that is. */
static size_t leave_out_zeros(uint8_t *out, const uint8_t *bytes, size_t length, unsigned *flags)
{
    size_t gaps = 0, at = 0, end, written;

    while (length && !bytes[length - 1])
        length--;
    for (; gaps < MOST_GAPS && next_gap(bytes, at, length, &end) < length; at = end)
        gaps++;
    written = gaps ? 1 + 4 * gaps : 0;
    if (gaps) {
        *flags |= GAPS;
        out[0] = (uint8_t)gaps;
    }
    at = 0;
    for (size_t gap = 0; gap < gaps; gap++, at = end) {
        size_t start = next_gap(bytes, at, length, &end);

        put_number(out + 1 + 4 * gap, 4, (uint64_t)(start - at) << 16 | (end - start));
        memcpy(out + written, bytes + at, start - at);
        written += start - at;
    }
    memcpy(out + written, bytes + at, length - at);
    return written + length - at;
}

/* The reverse, for a body of `whole` bytes. Returns 0 if these cannot be such a body. */
static int put_back_zeros(uint8_t *out, size_t whole, const uint8_t *bytes, size_t length,
                          int has_gaps)
{
    size_t gaps = has_gaps && length ? bytes[0] : 0, at = has_gaps ? 1 + 4 * gaps : 0, written = 0;

    if (at > length)
        return 0;
    memset(out, 0, whole);
    for (size_t gap = 0; gap < gaps; gap++) {
        size_t kept = (size_t)get_number(bytes + 1 + 4 * gap, 2);
        size_t zeros = (size_t)get_number(bytes + 3 + 4 * gap, 2);

        if (kept > length - at || kept + zeros > whole - written)
            return 0;
        memcpy(out + written, bytes + at, kept);
        at += kept;
        written += kept + zeros;
    }
    if (length - at > whole - written)
        return 0;
    memcpy(out + written, bytes + at, length - at);
    return 1;
}

/* Fills the framer's `datagram`, and returns its length. */
static size_t pack_frame(Framer *framer, const Frame *frame)
{
    uint8_t *out = framer->datagram;
    unsigned flags = frame->flags | frame->kind;
    size_t length = frame->length;

    if (frame->kind == PACKET && length > framer->hop->lengths[0])
        flags |= LONGER;
    if (frame->kind == REPORT)
        memcpy(out + HEADER_BYTES, frame->body, length);
    else if (length)
        length = leave_out_zeros(out + HEADER_BYTES, frame->body, length, &flags);
    out[8] = (uint8_t)flags;
    put_number(out + 9, 5, (uint64_t)frame->sent);
    put_number(out + 14, 2, frame->stream);
    put_number(out + 16, 2, frame->counter);
    put_number(out + 18, 4, frame->position);
    put_number(out + 22, 2, frame->detail);
    make_tag(framer, out, HEADER_BYTES + length, out);
    return HEADER_BYTES + length;
}

/* Returns 0 unless it is whole, of this design and hop, and made with this key. */
static int unpack_frame(Framer *framer, const uint8_t *bytes, size_t length, Time now, Frame *frame)
{
    int64_t earliest = now / 1000 - TIME_LIMIT / 2;
    uint8_t tag[TAG_BYTES], differs = 0;
    size_t whole;

    if (length < HEADER_BYTES || length > STREAMCODE_LONGEST_FRAME)
        return 0;
    make_tag(framer, bytes, length, tag);
    for (size_t i = 0; i < TAG_BYTES; i++) /* in constant time */
        differs |= tag[i] ^ bytes[i];
    frame->kind = bytes[8] & KIND_BITS;
    if (differs || frame->kind > REPORT || (bytes[8] & LONGER && frame->kind != PACKET))
        return 0;
    frame->flags = bytes[8] & (WHOLE | YOUNG);
    /* Its 40 bits go round in 35 years, so the time is the one that is nearest to ours. */
    frame->sent =
        earliest + (int64_t)((get_number(bytes + 9, 5) - (uint64_t)earliest) % TIME_LIMIT);
    frame->stream = (uint16_t)get_number(bytes + 14, 2);
    frame->counter = (uint16_t)get_number(bytes + 16, 2);
    frame->position = (uint32_t)get_number(bytes + 18, 4);
    frame->detail = (uint16_t)get_number(bytes + 22, 2);
    frame->body = bytes + HEADER_BYTES;
    frame->length = length - HEADER_BYTES;

    whole = frame->kind == PACKET ? framer->hop->lengths[!!(bytes[8] & LONGER)] : FRAMED_BYTES;
    whole = frame->kind == MARK ? 0 : whole;
    if (frame->kind == REPORT || (frame->length == whole && !(bytes[8] & GAPS)))
        return 1;
    if (!put_back_zeros(framer->datagram, whole, frame->body, frame->length, bytes[8] & GAPS))
        return 0;
    frame->body = framer->datagram;
    frame->length = whole;
    return 1;
}

/* The top two bits of a message. A shorter datagram's length fits where its padding would be. */
enum { EMPTY, FULL, ONE_SHORT, LENGTH_FOLLOWS };

static void pack_message(uint8_t *message, const uint8_t *datagram, size_t length)
{
    size_t missing = STREAMCODE_LONGEST_DATAGRAM - length, start = missing < 2 ? 2 : 4;

    put_number(message, 2, (missing < 2 ? FULL + missing : LENGTH_FOLLOWS) << 14);
    put_number(message + 2, start - 2, length);
    if (length)
        memcpy(message + start, datagram, length);
    memset(message + start + length, 0, FRAMED_BYTES - start - length);
}

/* The datagram of a message that is not empty. */
static const uint8_t *unpack_message(const uint8_t *message, size_t *length)
{
    unsigned form = message[0] >> 6;

    if (form != LENGTH_FOLLOWS || FRAMED_BYTES < 4) {
        *length = STREAMCODE_LONGEST_DATAGRAM - (form != FULL);
        return message + 2;
    }
    *length = (size_t)earlier((Time)get_number(message + 2, 2), FRAMED_BYTES - 4);
    return message + 4;
}

static size_t slot_packets(const Hop *hop, int64_t slot)
{
    size_t phase = (size_t)(slot % (int64_t)hop->period);
    return hop->before[phase + 1] - hop->before[phase];
}

static int64_t packets_before(const Hop *hop, int64_t slot)
{
    int64_t period = (int64_t)hop->period;
    return slot / period * hop->before[period] + hop->before[slot % period];
}

/* The slot of the packet with this number. */
static int64_t slot_at(const Hop *hop, uint32_t number)
{
    uint32_t rest = number % hop->before[hop->period];
    size_t low = 0, high = hop->period;

    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(hop->before[middle] <= rest ? &low : &high) = middle;
    }
    return (int64_t)(number / hop->before[hop->period]) * (int64_t)hop->period + (int64_t)low;
}
