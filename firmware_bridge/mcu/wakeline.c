#include "wakeline.h"

enum { AT_VERSION, AT_STATE, AT_WARNING, AT_SCORE, AT_QUALITY, AT_FLAGS, AT_COUNTER, AT_CRC };

/* CRC-8/SAE-J1850 */
static uint8_t crc8(const uint8_t *data, size_t length)
{
    uint8_t crc = 0xFF;
    for (size_t i = 0; i < length; i++) {
        crc ^= data[i];
        for (int bit = 0; bit < 8; bit++)
            crc = (uint8_t)((crc << 1) ^ ((crc & 0x80) ? 0x1D : 0));
    }
    return (uint8_t)~crc;
}

static bool is_valid(const uint8_t *data, size_t length)
{
    return length == WAKELINE_LENGTH && crc8(data, AT_CRC) == data[AT_CRC] &&
           data[AT_VERSION] == WAKELINE_VERSION && data[AT_STATE] <= WAKELINE_DROWSY && data[AT_WARNING] <= 3 &&
           (data[AT_SCORE] <= 200 || data[AT_SCORE] == WAKELINE_NO_SCORE) && data[AT_QUALITY] <= 100;
}

/* Latched, so that the clock's wrap cannot bring an old status back. */
static void expire(wakeline_t *decoder, uint32_t now_ms)
{
    if ((uint32_t)(now_ms - decoder->changed_ms) > WAKELINE_TIMEOUT_MS)
        decoder->recent = decoder->alive = false;
}

void wakeline_init(wakeline_t *decoder)
{
    uint8_t *bytes = (uint8_t *)decoder;
    for (size_t i = 0; i < sizeof *decoder; i++)
        bytes[i] = 0;
}

bool wakeline_feed_can(wakeline_t *decoder, const uint8_t *data, size_t length, uint32_t now_ms)
{
    if (!is_valid(data, length))
        return false;
    expire(decoder, now_ms);
    if (decoder->seen && data[AT_COUNTER] == decoder->counter)
        return true; /* a repeat says nothing of the present */
    decoder->alive = decoder->recent; /* one frame alone may have waited in a queue */
    decoder->seen = decoder->recent = true;
    decoder->counter = data[AT_COUNTER];
    decoder->changed_ms = now_ms;
    if (decoder->alive) {
        decoder->status.state = data[AT_STATE];
        /* A restarting sender reports a fault and no warning, which is no evidence that the driver woke. */
        if (!(data[AT_FLAGS] & WAKELINE_FAULT) || data[AT_WARNING] > decoder->status.warning)
            decoder->status.warning = data[AT_WARNING];
        decoder->status.score = data[AT_SCORE];
        decoder->status.quality = data[AT_QUALITY];
        decoder->status.flags = data[AT_FLAGS];
    }
    return true;
}

bool wakeline_feed_serial(wakeline_t *decoder, uint8_t byte, uint32_t now_ms)
{
    /* A sliding window has no state to lose: the first whole frame after any noise is found. */
    uint8_t *window = decoder->window;
    for (size_t i = 1; i < sizeof decoder->window; i++)
        window[i - 1] = window[i];
    window[sizeof decoder->window - 1] = byte;
    return window[0] == 0xA5 && window[1] == 0x5A &&
           wakeline_feed_can(decoder, window + 2, WAKELINE_LENGTH, now_ms);
}

wakeline_status_t wakeline_status(wakeline_t *decoder, uint32_t now_ms)
{
    wakeline_status_t status = decoder->status;
    expire(decoder, now_ms);
    if (!decoder->alive) {
        status.state = WAKELINE_NO_SIGNAL;
        status.score = WAKELINE_NO_SCORE;
        status.quality = 0;
        status.flags = (uint8_t)((status.flags & ~(WAKELINE_PAUSED | WAKELINE_EYES_SHUT)) | WAKELINE_FAULT);
    }
    return status;
}
