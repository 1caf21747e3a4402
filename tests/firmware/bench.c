// Runs a sketch on a simulated ATmega328P with sensors on its pins, and prints its serial output.
//
//   bench SKETCH.elf SECONDS SHAFT_HZ SHAFT_STOPS_AT FLOW_HZ CUPS_HZ LOAD ECHO_US VANE_MV
//
// A sensor given as "none" is not connected. LOAD may be "short", for a data wire at 0 V.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <avr_adc.h>
#include <avr_extint.h>
#include <avr_ioport.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

#define HZ 16000000
#define US (HZ / 1000000)
#define PORTC 0x28

typedef avr_cycle_count_t cycles;
typedef struct { int pin, edges; double hertz, until; int edge; long count; } pulses;

static avr_t *avr;
static char **given;
static int load_bit = 25;
static cycles clock_rose;

static int absent(int argument) { return !strcmp(given[argument], "none"); }
static avr_irq_t *pin(int number) {
  return avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(number < 8 ? 'D' : 'B'), number % 8);
}

// A driven pin must outweigh its pull-up, which simavr applies again at each write to the port.
static void drive(int number, int level) {
  static int masks[2], levels[2];
  int port = number / 8, bit = 1 << number % 8;
  masks[port] |= bit;
  levels[port] = level ? levels[port] | bit : levels[port] & ~bit;
  avr_ioport_external_t state = {.name = "DB"[port], .mask = masks[port], .value = levels[port]};
  avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL("DB"[port]), &state);
  avr_raise_irq(pin(number), level);
}

// Each half of a period begins with `edges` edges, 200 microseconds apart, as a switch bounces.
static cycles pulse(avr_t *avr, cycles when, void *state) {
  pulses *p = state;
  drive(p->pin, (p->count + p->edge) % 2);
  if (++p->edge < p->edges) return when + 200 * US;
  p->edge = 0;
  double next = 0.1 + ++p->count / (2 * p->hertz);
  return next < p->until ? next * HZ : 0;
}

static cycles load_ready(avr_t *avr, cycles when, void *unused) {
  if (load_bit >= 25) load_bit = 0, drive(5, 0);
  return when + HZ / 10;
}

static void load_clock(avr_irq_t *irq, uint32_t high, void *unused) {
  if (high == irq->value) return;
  if (high) {
    clock_rose = avr->cycle;
    drive(5, load_bit < 24 ? atol(given[7]) >> (23 - load_bit) & 1 : 1);
    load_bit++;
  } else if (clock_rose && avr->cycle - clock_rose > 60 * US) {
    fputs("The HX711 was powered down.\n", stderr);
    exit(1);
  }
}

static cycles echo_edge(avr_t *avr, cycles when, void *unused) {
  static int high;
  drive(8, high = !high);
  return high ? when + atol(given[8]) * US : 0;
}

static void trigger(avr_irq_t *irq, uint32_t high, void *unused) {
  if (irq->value && !high) avr_cycle_timer_register(avr, 450 * US, echo_edge, NULL);
}

// With no vane, 1 MΩ to ground meets the pull-up of 35 kΩ, or nothing.
static void convert(avr_irq_t *irq, uint32_t value, void *unused) {
  int millivolts = !absent(9) ? atoi(given[9]) : avr->data[PORTC] & 1 ? 4830 : 0;
  avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0), millivolts);
}

static void print(avr_irq_t *irq, uint32_t byte, void *unused) { fputc(byte, stdout); }
static void no_wait(avr_t *avr, cycles length) {}
static void no_log(avr_t *avr, const int level, const char *format, va_list values) {}

int main(int count, char **arguments) {
  static elf_firmware_t firmware;
  given = arguments;
  avr_global_logger_set(no_log);
  if (count != 10 || elf_read_firmware(given[1], &firmware)) return 2;
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_load_firmware(avr, &firmware);
  avr->frequency = HZ, avr->vcc = avr->avcc = avr->aref = 5000, avr->sleep = no_wait;

  // Or simavr looks at D2 and D3 in every cycle while they are low, which is slow.
  for (int i = 0; i < 2; i++) avr_extint_set_strict_lvl_trig(avr, i, 0);

  uint32_t flags = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
  avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), print, 0);
  avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER), convert, 0);

  double seconds = atof(given[2]);
  pulses inputs[] = {
      {2, 1, atof(given[3]), atof(given[4])},
      {3, 1, atof(given[5]), seconds},
      {4, 5, atof(given[6]), seconds},
  };
  for (int i = 0; i < 3; i++)
    if (inputs[i].hertz) drive(inputs[i].pin, 1), avr_cycle_timer_register(avr, HZ / 10, pulse, &inputs[i]);
  if (!strcmp(given[7], "short")) {
    drive(5, 0);
  } else if (!absent(7)) {
    drive(5, 1);
    avr_cycle_timer_register(avr, HZ / 10, load_ready, NULL);
    avr_irq_register_notify(pin(6), load_clock, NULL);
  }
  if (!absent(8)) drive(8, 0), avr_irq_register_notify(pin(7), trigger, NULL);

  while (avr->cycle < seconds * HZ)
    if (avr_run(avr) >= cpu_Done) return 1;
  return 0;
}
