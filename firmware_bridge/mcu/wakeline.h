/* Decodes Wakeline's status message. C99, no allocation, no library calls.
 *
 * Feed it CAN payloads or serial bytes, and ask wakeline_status() as often as you like, at least once a day.
 * now_ms is any millisecond clock; it may wrap. Call all four functions from the same context.
 */
#ifndef WAKELINE_H
#define WAKELINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define WAKELINE_VERSION 1
#define WAKELINE_CAN_ID 0x6A0 /* the default */
#define WAKELINE_LENGTH 8
#define WAKELINE_TIMEOUT_MS 500u /* five periods */
#define WAKELINE_NO_SCORE 255

enum { WAKELINE_NO_SIGNAL, WAKELINE_POOR_SIGNAL, WAKELINE_CALIBRATING, WAKELINE_AWAKE, WAKELINE_DROWSY };
enum {
    WAKELINE_FAULT = 1,
    WAKELINE_FALLBACK = 2,
    WAKELINE_SIMULATED = 4,
    WAKELINE_PAUSED = 8,
    WAKELINE_EYES_SHUT = 16,
    WAKELINE_BATTERY_LOW = 32
};

typedef struct {
    uint8_t state;
    uint8_t warning; /* 0 to 3 */
    uint8_t score;   /* 0 to 200, or WAKELINE_NO_SCORE */
    uint8_t quality; /* percent of channels with good contact */
    uint8_t flags;
} wakeline_status_t;

typedef struct { /* private */
    wakeline_status_t status;
    uint32_t changed_ms;
    uint8_t counter;
    bool seen, recent, alive;
    uint8_t window[2 + WAKELINE_LENGTH];
} wakeline_t;

void wakeline_init(wakeline_t *decoder);

/* Both return true when a whole, valid message has arrived. */
bool wakeline_feed_can(wakeline_t *decoder, const uint8_t *data, size_t length, uint32_t now_ms);
bool wakeline_feed_serial(wakeline_t *decoder, uint8_t byte, uint32_t now_ms);

/* The status to act on. Unless the counter is moving, it is WAKELINE_NO_SIGNAL with WAKELINE_FAULT, and it
 * keeps the last warning. */
wakeline_status_t wakeline_status(wakeline_t *decoder, uint32_t now_ms);

#ifdef __cplusplus
}
#endif
#endif
