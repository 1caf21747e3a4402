// Reads pulses, a load cell, an ultrasonic ranger and a vane on an Arduino Uno or Nano, and sends
// one line a second. The numbers are raw; sensor-board.toml turns them into units.
//
//   flow:1204,cups:87,shaft:12.5000,load:-20311,echo:5828,vane:511*HH
//
// It has run only in a simulator, and has met no real board.

#include <Arduino.h>
#include <avr/sleep.h>

const byte SHAFT = 0, FLOW = 1, CUPS = 2, FIRST_PULSE_PIN = 2;  // D2, D3 and D4
const byte LOAD_DATA = 5, LOAD_CLOCK = 6, TRIGGER = 7, ECHO = 8, VANE = A0;

const unsigned long EVERY_MS = 1000, PING_MS = 50;
// A pulse counts only after its input has been high for so long. A reed switch bounces.
const unsigned long DEBOUNCE_US[] = {100, 100, 1500};
// A shaft that gives no pulse for so long has stopped.
const unsigned long STOPPED_US = 5000000;
// About 5 m. With no echo, a ranger holds its output high for longer.
const unsigned long LONGEST_ECHO_US = 30000;

volatile unsigned long pulses[3], shaftPulseAt;
float loadSum;
byte loadCount, checksum;
bool loadOverRange;

ISR(PCINT2_vect) {
  static byte before = 0xFF;
  static unsigned long roseAt[3];
  byte levels = PIND >> FIRST_PULSE_PIN, changed = levels ^ before;
  unsigned long now = micros();
  before = levels;
  for (byte input = SHAFT; input <= CUPS; input++) {
    if (!bitRead(changed, input)) continue;
    if (bitRead(levels, input)) {
      roseAt[input] = now;
    } else if (now - roseAt[input] >= DEBOUNCE_US[input]) {
      pulses[input]++;
      if (input == SHAFT) shaftPulseAt = now;
    }
  }
}

// Pulses a second, from whole periods, so a slow shaft reads as finely as a fast one.
// It is negative while there is no new period to tell of.
float shaftHertz(unsigned long count, unsigned long pulseAt) {
  static unsigned long lastCount, lastAt;
  static bool turning, stopped;
  if (count == lastCount) {
    if (micros() - lastAt > STOPPED_US) turning = false, stopped = true;
    return stopped ? 0 : -1;
  }
  float hertz = turning ? (count - lastCount) * 1e6 / (pulseAt - lastAt) : -1;
  lastCount = count, lastAt = pulseAt, turning = true, stopped = false;
  return hertz;
}

// Adds the HX711's conversion to the sum, if it has one ready. The 25th pulse keeps the gain at 128.
void readLoad() {
  if (digitalRead(LOAD_DATA)) return;
  unsigned long bits = 0;
  for (byte pulse = 0; pulse < 25; pulse++) {
    noInterrupts();  // The chip powers down if its clock stays high for 60 microseconds.
    digitalWrite(LOAD_CLOCK, HIGH);
    digitalWrite(LOAD_CLOCK, LOW);
    interrupts();
    bits = bits << 1 | digitalRead(LOAD_DATA);
  }
  if (!(bits & 1)) return;  // A working chip ends high, and a shorted wire does not.
  long value = (long)(bits << 7) >> 8;
  loadOverRange |= value == 0x7FFFFF || value == -0x800000;
  loadSum += value;
  loadCount++;
}

// Microseconds to the surface and back. pulseIn() would lose the time spent counting pulses.
float echoTime() {
  if (digitalRead(ECHO)) return NAN;
  digitalWrite(TRIGGER, HIGH);
  delayMicroseconds(20);
  digitalWrite(TRIGGER, LOW);
  unsigned long echo = pulseInLong(ECHO, HIGH, LONGEST_ECHO_US);
  return echo ? echo : NAN;
}

// From 0 to 1023. A loose wiper would read as north, but it alone follows the pull-up.
float vanePosition() {
  int position = analogRead(VANE);
  pinMode(VANE, INPUT_PULLUP);
  delayMicroseconds(1000);
  bool loose = position < 100 && analogRead(VANE) > 800;
  pinMode(VANE, INPUT);
  return loose ? NAN : position;
}

void send(const char *text) {
  for (; *text; text++) checksum ^= *text, Serial.write(*text);
}

void sendCount(const char *label, unsigned long count) {
  char text[11];
  send(label), send(ultoa(count, text, 10));
}

void sendNumber(const char *label, float number, byte decimals) {
  char text[16];
  send(label), send(isnan(number) ? "nan" : dtostrf(number, 1, decimals, text));
}

void sendLine(float echo, float vane) {
  noInterrupts();
  unsigned long shaft = pulses[SHAFT], flow = pulses[FLOW], cups = pulses[CUPS], at = shaftPulseAt;
  interrupts();
  float hertz = shaftHertz(shaft, at);
  checksum = 0;
  sendCount("flow:", flow);
  sendCount(",cups:", cups);
  if (hertz >= 0) sendNumber(",shaft:", hertz, 4);
  if (loadOverRange) send(",load:ovf");
  else sendNumber(",load:", loadCount ? loadSum / loadCount : NAN, 0);
  sendNumber(",echo:", echo, 0);
  sendNumber(",vane:", vane, 0);
  Serial.print(checksum < 16 ? "*0" : "*");
  Serial.println(checksum, HEX);
  loadSum = loadCount = loadOverRange = 0;
}

void waitUntil(unsigned long due) {
  while ((long)(millis() - due) < 0) {
    readLoad();
    sleep_mode();  // Until the next interrupt, which is at most a millisecond away.
  }
}

void setup() {
  Serial.begin(57600);
  for (byte input = SHAFT; input <= CUPS; input++) pinMode(FIRST_PULSE_PIN + input, INPUT_PULLUP);
  pinMode(LOAD_DATA, INPUT_PULLUP);
  pinMode(ECHO, INPUT_PULLUP);
  pinMode(LOAD_CLOCK, OUTPUT);
  pinMode(TRIGGER, OUTPUT);
  PCMSK2 = 0b111 << FIRST_PULSE_PIN;
  PCICR = bit(PCIE2);
}

void loop() {
  static unsigned long due;
  due += EVERY_MS;
  waitUntil(due - PING_MS);
  float echo = echoTime(), vane = vanePosition();
  waitUntil(due);
  sendLine(echo, vane);
}
