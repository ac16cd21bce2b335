// The system's notification of a red stop lamp, for a dispatcher who is in another window.
import { alarmAddress } from "./address.js";
import { byId } from "./dom.js";

// Browsers offer them only over HTTPS and on loopback.
const canNotify = "Notification" in window && isSecureContext;
const notificationsByKey = new Map();

/** Shows the button that asks for permission, for as long as the user has not answered. */
export function offerNotifications(onAnswer) {
  const button = byId("allow-notifications");
  button.hidden = !canNotify || Notification.permission !== "default";
  button.addEventListener("click", async () => {
    button.hidden = (await Notification.requestPermission()) !== "default";
    onAnswer();
  });
}

/** Each lamp is told once, and again if it loses its advice. Its notification goes when a plan is chosen. */
export function notifyOfRedLamps({ newest_lamps: lamps }) {
  if (!canNotify || Notification.permission !== "granted") return;
  const keyOf = (lamp) => `${lamp.has_advice} ${lamp.vehicle_id}`;
  const lampsByKey = new Map(lamps.filter((lamp) => lamp.needs_decision).map((lamp) => [keyOf(lamp), lamp]));
  for (const [key, notification] of notificationsByKey) {
    if (lampsByKey.has(key)) continue;
    notification?.close();
    notificationsByKey.delete(key);
  }
  for (const [key, lamp] of lampsByKey) {
    if (!notificationsByKey.has(key)) notificationsByKey.set(key, lampNotification(key, lamp));
  }
}

function lampNotification(key, lamp) {
  const advice = lamp.has_advice ? "A plan is ready." : "There is no advice: ring the driver.";
  let notification;
  try {
    notification = new Notification(`STOP: red lamp on ${lamp.vehicle_id}`, {
      body: `The truck must stop as soon as it is safe. ${advice}`,
      // With one tag, several tabs give one notification.
      tag: `limphome ${key}`,
      requireInteraction: true,
    });
  } catch {
    // A phone's browser may leave notifications to service workers.
    return null;
  }
  notification.addEventListener("click", () => {
    focus();
    location.hash = lamp.alarm_id ? alarmAddress(lamp.alarm_id) : "#letters";
  });
  return notification;
}
