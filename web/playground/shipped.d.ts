/** The build puts the pieces that come with bpd here. */
declare const SHIPPED: import("./work.js").Shipped;
